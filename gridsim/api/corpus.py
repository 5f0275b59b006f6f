"""Reading a campaign's file as a labelled data set."""

from gridsim.campaign.corpus import Corpus, open_corpus

__all__ = ["Corpus", "open_corpus"]

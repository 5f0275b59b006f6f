"""The lab as its users meet it: started by its command, and worked in a real browser."""

import csv
import re
import zipfile

import h5py
import pytest

import gridsim

pytest.importorskip("selenium", reason='browser tests need: pip install ".[test]"')

import lab_speed
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

pytestmark = pytest.mark.skipif(
    not lab_speed.find_browser(), reason="chromium and chromedriver are not on PATH"
)


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def browser(downloads):
    with lab_speed.running_lab() as address, lab_speed.chromium(downloads) as driver:
        yield driver, address


@pytest.fixture
def page(browser):
    driver, address = browser
    yield lab_speed.Page(driver, address)
    # A request to any other host would break the page's policy, and be logged here.
    assert [each for each in driver.get_log("browser") if each["level"] == "SEVERE"] == []


def located_km(text):
    return float(re.search(r"([\d.]+) \+/-", text)[1])


def rows_of(page, id):
    page.find(f"#{id} tbody tr")
    script = f"""return [...document.querySelectorAll('#{id} tbody tr')]
        .map(row => [...row.cells].map(cell => cell.textContent))"""
    return {first: rest for first, *rest in page.driver.execute_script(script)}


def downloaded(page, button, path):
    page.find(f"#{button}").click()
    page.until(lambda: path.exists() and path.stat().st_size)
    return path


def test_the_located_distance_follows_the_fault_into_every_view_and_download(page, downloads):
    assert located_km(page.text("simulate-verdict")) == pytest.approx(60, abs=1)
    page.enter("simulate-distance", "140")
    page.shows("study-title", "at 140 km")
    assert located_km(page.text("simulate-verdict")) == pytest.approx(140, abs=1)

    page.enter("simulate-resistance", "ten")
    page.shows("simulate-problem", 'The resistance must be a number, not "ten".')
    page.enter("simulate-resistance", "2,5")
    page.until(lambda: not page.text("simulate-problem"))

    toml = downloaded(page, "simulate-save-scenario", downloads / "line_fault_lab.toml")
    fault = gridsim.load(toml).fault["F"]
    assert (fault.distance_km, fault.resistance_ohm) == (140, 2.5)
    packed = downloaded(page, "simulate-save-comtrade", downloads / "line_fault_lab.zip")
    with zipfile.ZipFile(packed) as archive:
        assert archive.namelist() == ["S.cfg", "S.dat", "R.cfg", "R.dat"]
    assert gridsim.analyze(packed, line=toml).location.distance_km == pytest.approx(140, abs=1)

    page.find("#view input:checked").send_keys(Keys.ARROW_RIGHT, Keys.ARROW_RIGHT)
    values = rows_of(page, "phasors-values")
    assert float(values["A"][2]) > 2 * float(values["B"][2])
    page.go("diagnosis")
    page.shows("diagnosis-verdict", "fault (AG)")
    page.shows("diagnosis-locus", "AG loop")
    page.go("location")
    assert float(rows_of(page, "location-errors")["johns_jamali"][-1]) < 1


def test_two_ends_give_the_commands_answer_and_a_broken_file_loses_nothing(
    page, two_ends, command, tmp_path
):
    arguments = ("analyze", two_ends[0], two_ends[2], "--line", "two_source_230kv")
    answer = next(x for x in command(*arguments)[1].splitlines() if x.startswith("The fault"))
    assert located_km(answer) == pytest.approx(123, abs=1)
    page.go("records")
    page.enter("records-length", "180")
    page.upload("records-upload", *two_ends)
    by_length = page.shows("records-verdict", "The fault is on AB")
    page.shows("records-waves", "pre-fault")

    (tmp_path / "broken.cfg").write_text("not a record")
    (tmp_path / "broken.dat").write_text("")
    page.upload("records-upload", tmp_path / "broken.cfg", tmp_path / "broken.dat")
    error = command("analyze", "broken.cfg")[2].strip()
    assert page.shows("records-refused", "broken.cfg: ") in error
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(101 * 2**20)
    page.upload("records-upload", tmp_path / "huge.csv")
    page.shows("records-aside-problem", "101.0 MB, and the limit is 100 MB")
    assert page.find("input#records-length").get_property("value") == "180"
    assert page.text("records-verdict") == by_length

    page.choose("records-line", "As in two_source_230kv")
    page.shows("records-verdict", answer)
    ia = page.driver.find_elements(By.CSS_SELECTOR, ".channels button.dash-dropdown")[3]
    first_ka = "return plot._fullData[3].y[0]"
    before = page.with_plot("records-waves", first_ka)
    page.choose_in(ia, "ia, reversed")
    page.until(lambda: page.with_plot("records-waves", first_ka) == -before != 0)


def test_names_stay_text_and_a_long_record_keeps_its_spike(page, tmp_path):
    record = lab_speed.long_record(200_000, spike_a=9000)
    record.name = "<script>window.ran=1</script>"
    record.digital_channels = ("<a href=//a.test>x</a>", "=1+1")
    record.digital = record.time_s > [[1], [2]]
    gridsim.write_record(record, path := tmp_path / "odd.cff")
    page.go("records")
    page.upload("records-upload", path)
    page.shows("records-verdict", record.name)
    assert "=1+1" in page.shows("records-waves", "<a href=//a.test>x</a>")
    assert page.driver.find_elements(By.CSS_SELECTOR, "main script, #records-waves svg a") == []
    assert page.driver.execute_script("return window.ran") is None

    assert page.greatest("records-waves", 3) == pytest.approx(9, rel=1e-3)
    page.zoom("records-waves", 0, 50)
    page.until(lambda: page.greatest("records-waves", 3) < 1)
    assert page.with_plot("records-waves", "return plot._fullData[3].y.length") >= 0.05 * 15360
    assert page.with_plot("records-waves", "return plot._fullLayout.xaxis.range") == [0, 50]
    page.with_plot("records-waves", "plot.querySelector('[data-title=Autoscale]').click()")
    page.until(lambda: page.greatest("records-waves", 3) > 8.9)


def test_a_campaign_is_filtered_and_a_case_opened(page, campaign_file, downloads, tmp_path):
    (odd := tmp_path / "odd.h5").write_bytes(campaign_file.read_bytes())
    with h5py.File(odd, "r+") as file:
        file["cases"].create_dataset("station", data=["=1+1"] * 12, dtype=h5py.string_dtype())
        km = file["cases/fault_distance_km"][:]
    page.go("campaign")
    page.upload("campaign-upload", odd)
    page.shows("campaign-count", "12 of 12")
    page.choose("campaign-by", "fault_distance_km")
    page.type_into(page.find("#campaign-filters input"), "90")
    assert 0 < (km >= 90).sum() < 12
    page.shows("campaign-count", f"{(km >= 90).sum()} of 12")

    with downloaded(page, "campaign-save", downloads / "cases.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [int(row["case"]) for row in rows] == (km >= 90).nonzero()[0].tolist()
    assert {row["station"] for row in rows} == {"'=1+1"}

    dots = (By.CSS_SELECTOR, "#campaign-dots .scatterlayer .point")
    page.until(lambda: len(page.driver.find_elements(*dots)) == len(rows))
    ActionChains(page.driver).move_to_element(page.find(dots[1])).pause(0.2).click().perform()
    verdict = page.shows("campaign-verdict", "The fault is on")
    case = int(re.search(r"Case (\d+)", verdict)[1])
    assert located_km(verdict) == pytest.approx(km[case], abs=1.5)
    page.enter("campaign-case", "99")
    page.shows("campaign-case-problem", "no case 99")

"""The figures that Stalter's comparison of frequency estimators reports, at 96 samples a cycle.

The columns follow CASES. A dash means that the method did not converge.
"""

import math

CASES = (
    "pure_sine",
    "step",
    "ramp",
    "exponential",
    "damped_swing",
    "amplitude_step",
    "harmonic_2",
    "harmonic_3",
    "subharmonic",
    "power_swing",
)


def _table(text: str) -> dict[str, dict[str, float]]:
    """[method][case]"""
    return {
        method: {
            case: math.nan if cell == "-" else float(cell)
            for case, cell in zip(CASES, cells, strict=True)
        }
        for method, *cells in map(str.split, text.strip().splitlines())
    }


# Tables 2 to 21, by post-filter.
CONVERGENCE_MS = {
    None: _table("""
three_point       0.35    0.35   86.28  191.49  432.29    0.17       -       -       -       -
zero_crossing    12.50   13.89  100.87  163.89  431.77    0.17       -   12.50       -       -
lms               0.35    0.17    0.17    0.17    0.17    0.17       -       -       -       -
prony_hamming    19.10   17.54   96.88  157.64  435.59   18.75       -       -       -       -
prony_blackman   19.10   15.97   96.53  156.77  435.24   18.06       -       -       -       -
pll              57.99   51.39  128.99  217.19  551.04    0.17   57.99   57.99       -   57.99
jacobsen         50.00       -       -       -  547.92   46.70   50.00   50.00   54.86       -
candan           50.00       -       -       -  547.92   46.70   50.00   50.00   54.86       -
macleod          50.00       -       -       -  541.67   47.05   50.00   50.00   56.25       -
ferreira         50.00       -       -       -  725.35   49.13   50.00   50.00       -       -
"""),
    "butterworth": _table("""
three_point     111.11   70.31  128.65  177.95  443.06   82.64       -       -       -       -
zero_crossing   123.26   79.51  136.63  205.90  545.14    0.17       -  123.26  127.95       -
lms             111.11   69.97  128.65  176.74  442.71   34.72       -       -       -       -
prony_hamming   127.43   79.69  137.67  206.77  546.01   61.63  128.82  131.77  177.95       -
prony_blackman  127.43   79.51  137.67  206.60  545.83   65.10       -       -  179.34       -
pll             161.11  102.78  144.10  246.01  655.03    0.17  161.11  161.11  160.59  161.11
jacobsen        160.76   96.88  135.76  240.80  652.26   69.10  160.76  160.76  161.63       -
candan          160.76   96.88  135.76  240.80  652.26   69.10  160.76  160.76  161.63       -
macleod         160.76       -       -       -  650.17   72.05  160.76  160.76  161.81       -
ferreira        160.76       -       -       -  740.63  103.82  160.76  160.76       -       -
"""),
    "mean_1_cycle": _table("""
three_point      16.84   16.84   99.83  153.65  341.15   16.67       -       -       -       -
zero_crossing    28.99   30.04  107.64  187.33  444.97    0.17       -   28.99       -       -
lms              16.84   16.67   98.09  145.83  340.63   16.49   16.84   16.84       -       -
prony_hamming    35.59   31.42  108.68  189.24  538.89   34.03   35.59   35.59       -       -
prony_blackman   35.59   28.30  108.16  188.54  538.72   32.12       -       -       -       -
pll              70.49   64.06  138.54  234.72  556.94    0.17   70.66   70.66   70.14   70.49
jacobsen         66.49   55.38  130.56  238.89  553.99   57.47   66.49   66.49   66.49       -
candan           66.49   55.38  130.56  238.89  553.99   57.47   66.49   66.49   66.49       -
macleod          66.49       -       -       -  643.75   58.68   66.49   66.49   66.49       -
ferreira         66.49       -       -       -  733.33   62.67   66.49   66.49       -       -
"""),
    "mean_12_cycles": _table("""
three_point     200.17  198.26  268.40  356.42  601.04  200.00       -       -       -       -
zero_crossing   212.33  209.38  277.60  365.97  600.52    0.17       -  212.33  212.15       -
lms             200.17  198.09  268.23  356.08  600.87    0.17  200.17  200.17  200.17       -
prony_hamming   218.92  207.99  277.60  366.32  600.35  212.85  218.92  218.92  218.92       -
prony_blackman  218.92  207.64  277.60  366.15  600.35  212.85       -       -  218.92       -
pll             249.83  237.33  300.87  386.11  500.87    0.17  249.83  249.83  249.83  249.83
jacobsen        249.83  228.99  295.14  383.33  503.13    0.17  249.83  249.83  249.83  249.83
candan          249.83  228.99  295.14  383.16  503.13    0.17  249.83  249.83  249.83  249.83
macleod         249.83       -       -       -  507.29    0.17  249.83  249.83  249.83       -
ferreira        249.83       -       -       -  505.38   35.24  249.83  249.83       -       -
"""),
}

# Unfiltered. The paper's "mean" error exceeds its "largest", so the two are exchanged here.
ERRORS_HZ = {
    "largest_error_hz": _table("""
three_point    1.2e-10 5.8e-12 4.7e-02 3.4e-02 2.3e-01 4.6e-11       -       -       -       -
zero_crossing  1.3e-11 1.2e-04 1.1e-04 4.9e-02 1.1e-01 4.3e-11       - 1.4e-11       -       -
lms            1.5e-02 8.8e-03 1.5e-02 2.8e-02 3.7e-02 5.6e-03       -       -       -       -
prony_hamming  2.0e-11 4.7e-02 4.5e-02 5.0e-02 9.3e-02 5.2e-11       -       -       -       -
prony_blackman 2.0e-11 4.9e-02 4.6e-02 4.9e-02 8.5e-02 3.0e-02       -       -       -       -
pll            4.1e-02 4.3e-02 4.9e-02 5.0e-02 1.1e-01 4.7e-04 4.2e-02 4.2e-02       - 4.1e-02
jacobsen       1.1e-11       -       -       - 1.1e-01 4.7e-02 4.2e-11 1.1e-11 5.2e-02       -
candan         1.1e-11       -       -       - 1.1e-01 4.7e-02 4.2e-11 1.1e-11 5.2e-02       -
macleod        7.1e-15       -       -       - 1.4e-01 4.7e-02 7.1e-15 7.1e-15 6.5e-02       -
ferreira       1.2e-08       -       -       - 1.0e-01 3.6e-02 3.0e-08 1.2e-08       -       -
"""),
    "mean_error_hz": _table("""
three_point    6.8e-12 2.9e-12 6.0e-05 1.8e-04 1.2e-04 4.1e-11       -       -       -       -
zero_crossing  6.8e-12 2.1e-06 6.1e-07 5.6e-03 2.2e-03 4.1e-11       - 7.7e-12       -       -
lms            1.4e-05 1.9e-05 1.4e-03 1.2e-03 9.9e-07 6.2e-07       -       -       -       -
prony_hamming  6.9e-12 5.5e-05 2.3e-05 6.6e-03 2.6e-03 4.1e-11       -       -       -       -
prony_blackman 6.9e-12 6.7e-05 8.7e-05 6.7e-03 2.6e-03 1.7e-05       -       -       -       -
pll            4.0e-04 3.7e-04 7.2e-05 8.5e-03 4.4e-03 3.8e-04 4.0e-04 4.0e-04       - 3.9e-04
jacobsen       6.9e-12       -       -       - 3.9e-03 9.7e-05 4.1e-11 6.9e-12 1.4e-04       -
candan         6.9e-12       -       -       - 3.9e-03 9.7e-05 4.1e-11 6.9e-12 1.4e-04       -
macleod        7.1e-15       -       -       - 5.0e-03 8.5e-05 7.1e-15 7.1e-15 2.3e-04       -
ferreira       6.9e-09       -       -       - 5.1e-03 2.4e-05 2.9e-08 6.9e-09       -       -
"""),
    "overshoot_hz": _table("""
three_point          0 5.1e+00 1.2e+00 2.0e+00 3.1e+00 4.8e+02       -       -       -       -
zero_crossing  3.6e-14       0       0       0 6.5e-02 4.1e-11       - 3.6e-14       -       -
lms                  0 5.0e+00 6.0e-03 1.5e-02       0 3.0e+01       -       -       -       -
prony_hamming  1.6e+02 5.0e+00 3.7e-01 5.9e-01 2.1e-01 9.6e+00       -       -       -       -
prony_blackman 1.6e+02 5.0e+00 3.5e-01 5.5e-01 2.2e-01 9.8e+00       -       -       -       -
pll            3.2e-01 5.0e+00 9.6e-03 1.7e-02 1.2e+00       0 3.3e-01 3.3e-01       - 3.2e-01
jacobsen       2.8e-13       -       -       - 1.5e+00 2.3e-01 4.2e-11 2.8e-13       0       -
candan         2.8e-13       -       -       - 1.5e+00 2.3e-01 4.2e-11 2.8e-13       0       -
macleod              0       -       -       - 2.3e+00 3.1e-01       0       0       0       -
ferreira       1.0e-09       -       -       - 9.6e-01 3.6e+00 2.9e-08 1.0e-09       -       -
"""),
}

# Tables 22 and 23.
RANKS = _table("""
three_point      1   2   2   5   3   2   -   -   -   -
zero_crossing    3   3   5   4   2   1   -   1   5   -
lms              2   1   1   1   1   4   6   7   4   -
prony_hamming    5   4   4   3   5   6   7   8   6   -
prony_blackman   4   5   3   2   4   5   -   -   7   -
pll             10   6   6   6   9   3   5   6   8   1
jacobsen         8   7   8   8   7   7   3   4   1   2
candan           7   8   7   7   8   8   2   3   2   3
macleod          6   -   -   -   6   9   1   2   3   -
ferreira         9   -   -   -  10  10   4   5   -   -
""")
OVERALL_RANKS = {
    "pll": 1,
    "candan": 2,
    "jacobsen": 3,
    "lms": 4,
    "prony_hamming": 5,
    "zero_crossing": 6,
    "three_point": 7,
    "prony_blackman": 8,
    "macleod": 9,
    "ferreira": 10,
}

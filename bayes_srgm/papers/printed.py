"""What the papers print. Nothing here is a result of ours."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Printed:
    """One row of a results table: a total, and a measure of fit."""

    table: str
    row: str
    data: str
    model: str
    total: float | None
    fit: float
    measure: str = "SSE"
    method: str = "lse"
    point: dict[str, float] | None = None
    """The other parameters, where they are printed."""
    options: dict[str, Any] = field(default_factory=dict)
    relative_error: float | None = None
    """Kuo's Table VI, in percent."""


_NHPP_ROWS = [
    (m, method) for m in ("goel-okumoto", "delayed-s", "inflection-s", "musa-okumoto") for method in ("mle", "lse")
]


def _hou_1994(table: str, data: str, axis: str, learning: list[Any], nhpp: list[Any]) -> list[Printed]:
    curves = zip(("hgdm-linear", "hgdm-exponential", "hgdm-logistic"), learning, strict=True)
    return [Printed(table, model, data, model, m, sse, point=point) for model, (m, sse, point) in curves] + [
        Printed(table, f"{model}, {method.upper()}", axis, model, m, sse, method=method)
        for (model, method), (m, sse) in zip(_NHPP_ROWS, nhpp, strict=True)
    ]


_GROUPS = {
    "A": ("effort-constant", "r"),
    "B": ("effort-linear", "r0 rf"),
    "C": ("effort-linear", "r0 k"),
    "D": ("effort-decreasing", "r0"),
}


def _kuo(table: str, data: str, rows: str) -> list[Printed]:
    """Each line: group, effort curve, total, MSF, and where they can be checked, Table VI's entry and the rates."""
    found = []
    for line in rows.strip().splitlines():
        group, effort, *text = line.split()
        total, msf, *rest = map(float, text)
        model, names = _GROUPS[group]
        point = dict(zip(names.split(), rest[1:], strict=True)) if rest else None
        if point and "k" in point:
            point["rf"] = point["r0"] + point["k"]
        row = f"{group}, {effort} effort"
        error = rest[0] if rest else None
        found.append(Printed(table, row, data, model, total, msf, "MSF", "lse", point, {"effort_curve": effort}, error))
    return found


FITS = [
    *_hou_1994(
        "Hou 1994, Tables 3 and 4",
        "ohba",
        "ohba by effort",
        [
            (387.7094, 2624.2, {"a": 0.0017, "b": 0.0224}),
            (385.1323, 2113.6, {"a": 0.2797, "p_lt": 0.0634}),
            (356.2711, 1709.7, {"a": 0.0340, "b": 14.661, "p_lt": 0.8475}),
        ],
        [
            (455.4, 3932.3),
            (562.8, 2997.2),
            (351.4, 5673.2),
            (353.5, 5523.2),
            (347.2, 3406.2),
            (389.1, 2537.1),
            (None, 27541.4),
            (None, 3253.5),
        ],
    ),
    *_hou_1994(
        "Hou 1994, Tables 5 and 6",
        "24 weeks",
        "24 weeks",
        [(2183.3, 44259.1, None), (2300.8, 42890.9, None), (2313.4, 34314.4, None)],
        [
            (3306.3, 311935.1),
            (4108.9, 252654.7),
            (2386.8, 49919.4),
            (2381.5, 49865.2),
            (2304.4, 52011.7),
            (2205.9, 40946.7),
            (None, 1490567.0),
            (None, 279053.2),
        ],
    ),
    Printed("Hou 1995, Section 6", "81 instances, imperfect", "SS1", "hgdm-imperfect", 366.5, 6567.9),
    Printed("Hou 1995, Section 6", "81 instances, plain", "SS1", "hgdm-constant", 545.67, 8181.18),
    Printed("Hou 1995, Section 6", "25 instances, imperfect", "musa-sys1-hourly", "hgdm-imperfect", 135.97, 766.1),
    Printed("Hou 1995, Section 6", "25 instances, plain", "musa-sys1-hourly", "hgdm-constant", 135.98, 766.1),
    *_kuo(
        "Kuo 2001, Table III",
        "ohba",
        """
        A logistic     394.076  118.29    0.75    0.0427223
        A weibull      565.35   122.09    5.32    0.0196597
        A rayleigh     459.08   268.42    -0.78   0.0273367
        A exponential  828.252  140.66    6.32    0.0117836
        B logistic     337.41   163.095   -0.215  0.018962   0.113343
        B weibull      345.686  91.0226   0.79    0.0125642  0.106949
        B rayleigh     371.438  158.918   1.58    0.0137198  0.0805023
        B exponential  352.521  83.9989   1.26    0.0108438  0.108197
        C logistic     430.662  103.0326  0.23    0.0409427  -0.0146536
        C weibull      385.392  87.5831   2.78    0.0229036  0.0393828
        C rayleigh     379.947  406.7115  -1.43   0.0239006  0.0385439
        C exponential  385.179  83.3452   2.79    0.0180857  0.0547021
        D logistic     582.538  96.9321   0.94    0.0308452
        D weibull      958.718  124.3994  5.85    0.0118215
        D rayleigh     702.693  247.84    -0.74   0.0191208
        D exponential  1225.66  169.7194  5.85    0.0082272
        """,
    ),
    Printed("Kuo 2001, Table III", "Goel-Okumoto", "ohba", "goel-okumoto", 760.0, 139.815, "MSF"),
    Printed("Kuo 2001, Table III", "inflection S", "ohba by effort", "inflection-s", 389.1, 133.53, "MSF"),
    Printed("Kuo 2001, Table III", "delayed S", "ohba", "delayed-s", 374.05, 168.67, "MSF"),
    Printed("Kuo 2001, Table III", "exponential", "ohba by effort", "goel-okumoto", 455.371, 206.93, "MSF", "mle"),
    Printed("Kuo 2001, Table III", "HGDM", "ohba", "hgdm-linear", 387.71, 138.12, "MSF"),
    *_kuo(
        "Kuo 2001, Table IV",
        "DS 2",
        """
        A logistic  88.8931  25.2279
        A weibull   87.0318  7.772
        A rayleigh  86.1616  3.91643
        B logistic  89.4528  14.06603
        B weibull   87.3126  18.956772
        B rayleigh  87.3472  20.4568
        C logistic  97.5332  7.354363
        C weibull   97.6841  6.5909
        C rayleigh  112.182  6.60318
        D logistic  106.10   7.33727
        D weibull   114.52   6.36531
        D rayleigh  112.183  6.60318
        """,
    ),
    Printed("Kuo 2001, Table IV", "Goel-Okumoto", "DS 2", "goel-okumoto", 137.072, 25.33, "MSF"),
    Printed("Kuo 2001, Table IV", "delayed S", "DS 2", "delayed-s", 88.6533, 6.31268, "MSF"),
    Printed("Kuo 2001, Table IV", "HGDM", "DS 2", "hgdm-linear", 88.30, 33.6812, "MSF"),
    *_kuo(
        "Kuo 2001, Table V",
        "DS 3 effort",
        """
        A logistic     138.026  62.41
        A rayleigh     866.94   89.24095
        B logistic     137.759  14.6442
        B rayleigh     150.047  12.137
        B exponential  187.537  19.73719
        C logistic     142.567  13.4266
        C rayleigh     156.715  10.9726
        C exponential  173.064  48.5971
        D logistic     164.106  38.121
        D rayleigh     1543.47  89.7666
        """,
    ),
    Printed("Kuo 2001, Table V", "exponential", "DS 3 effort", "goel-okumoto", 137.2, 3019.66, "MSF", "mle"),
    Printed(
        "Kuo 2001, Table V",
        "Goel-Okumoto",
        "DS 3",
        "goel-okumoto",
        142.32,
        2438.3,
        "MSF",
        point={"a": 0.1246},
    ),
    Printed("Kuo 2001, Table V", "delayed S", "DS 3", "delayed-s", 237.196, 245.246, "MSF", point={"a": 0.0963446}),
]

# Table VI's other two columns, in the order of Table III's groups and effort curves.
RELATIVE_ERRORS = {
    "DS 2": "-0.27 -2.68 3.36 2.41 9.09 -0.48 -9.09 0.21 -2.35 -1.23 -1.16 -1.48 -2.17 -0.62 -1.23 3.64",
    "DS 3 effort": "-1.05 -2.46 -2.34 -1.98 1.22 2.57 2.44 1.56 -0.53 -2.25 3.4 1.25 -2.11 -0.14 -0.07 0.14",
}
KIM_TABLE_2 = {
    (0.03, 0.07): (31.6205, 1.0361),
    (0.05, 0.05): (32.2317, 1.0260),
    (0.07, 0.03): (32.5188, 1.0158),
}
"""(γ, η): (θ, β)."""

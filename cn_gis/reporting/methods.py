"""The words and equations of each method, and the sources that they cite."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from cn_gis.hydrology.api import API_CAVEAT
from cn_gis.hydrology.peak import PEAK_CAVEAT
from cn_gis.reporting.html.page import Html, Section, numbered, tag


class Explanation(NamedTuple):
    title: str
    text: str
    equations: tuple[str, ...] = ()


#: By the words with which a method cites them.
_SOURCES = {
    "Banasik": "Banasik, K., Rutkowska, A. and Kohnová, S. (2014). Retention and curve number "
    "variability in a small agricultural catchment: the probabilistic approach. Water 6, "
    "1118–1133.",
    "Kowalik": "Kowalik, T. and Wałęga, A. (2015). Estimation of CN parameter for small "
    "agricultural watersheds using asymptotic functions. Water 7, 939–955.",
    "Moatamednia": "Moatamednia, M., Nohegar, A., Malekian, A., Karimi Zarchi, K. and Tavasoli, A. "
    "(2015). Performance of different models for curve number estimation (case study: Bar "
    "watershed in Khorasan Razavi Province, Iran).",
    "NRCS, part 630": "USDA Natural Resources Conservation Service. National Engineering Handbook, "
    "part 630, Hydrology.",
    "Perrone": "Perrone, J. and Madramootoo, C. A. (1998). Improved curve number selection for "
    "runoff prediction.",
    "Roussel": "Roussel, M. C. and others (2005). Time-Parameter Estimation for Applicable Texas "
    "Watersheds. Texas Department of Transportation, project 0-4696.",
    "USDA 1986": "USDA (1986). Urban Hydrology for Small Watersheds. Technical Release 55 (TR-55).",
}
_UNCHECKED = "This is the commonly quoted form, not checked against the original publication."
_AMC_EQUATIONS = {
    "neh": (),
    "sobhani": ("CN I = CN / (2.334 − 0.01334 CN)", "CN III = CN / (0.4036 + 0.005964 CN)"),
    "hawkins": ("CN I = CN / (2.281 − 0.01281 CN)", "CN III = CN / (0.427 + 0.00573 CN)"),
    "chow": ("CN I = 4.2 CN / (10 − 0.058 CN)", "CN III = 23 CN / (10 + 0.13 CN)"),
    "neitsch": (
        "CN I = max(CN − 20c / (c + exp(2.533 − 0.0636c)), 0.4 CN), with c = 100 − CN",
        "CN III = CN · exp(0.00673c)",
    ),
    "mishra": ("CN I = CN / (2.2754 − 0.012754 CN)", "CN III = CN / (0.430 + 0.0057 CN)"),
}

WEIGHTING = Explanation(
    "Weighted curve number",
    "The layers are overlaid into units, the pieces of ground that share a subcatchment and every "
    "property. Each unit's curve number is weighted by its area A, as in TR-55's worksheet "
    "(USDA 1986). Ground with no curve number is left out of both sums.",
    ("CN = Σ(CNᵢ · Aᵢ) / Σ Aᵢ",),
)
PAVING = Explanation(
    "Paving",
    "TR-55's composite (USDA 1986) joins the pervious CNₚ and the mapped impervious share f. R, "
    "the unconnected share of the paving, counts only for f < 0.3. Where the lookup states the "
    "paving that an urban curve number already holds, that is first taken out.",
    ("CN = CNₚ + f · (98 − CNₚ) · (1 − 0.5R)",),
)
SLOPES = {
    "sharpley-williams": Explanation(
        "Slope, after Sharpley and Williams",
        "The slope s, in m/m, is taken from the DEM on true ground distances. CN is unchanged at "
        f"s = 0.05, and is capped at 100. {_UNCHECKED}",
        ("CNₛ = CN + (CN III − CN) / 3 · (1 − 2 exp(−13.86s))",),
    ),
    "huang": Explanation(
        "Slope, after Huang",
        "The slope s, in m/m, is taken from the DEM on true ground distances. The equation was "
        f"fitted for s of 0.14 to 1.4. CN is capped at 100, and water keeps 100. {_UNCHECKED}",
        ("CNₛ = CN · (322.79 + 15.63s) / (s + 323.52)",),
    ),
}
AMC_CLASSES = Explanation(
    "Antecedent moisture condition (AMC)",
    "The rain of the 5 days before the storm sets the class, by the limits given by Perrone and "
    "Madramootoo (1998): I below the range, II within it, and III above it.",
    (
        "Dormant season: 12.7 to 28 mm (0.5 to 1.1 in)",
        "Growing season: 35.56 to 53.34 mm (1.4 to 2.1 in)",
    ),
)
API_INDEX = Explanation(
    "Antecedent precipitation index (API)",
    "Pᵢ is the rain of the i-th day before the storm's first day, for i from 1 to n, and k the "
    "daily decay (Perrone and Madramootoo 1998).",
    ("API = Σ kⁱ · Pᵢ",),
)
API_CURVES = Explanation(
    "API curves",
    "A curve for each land-use class and soil group replaces the table's curve number; land of "
    f"the class “fixed” keeps it. The API is in mm, and counts up to 100. {API_CAVEAT} They may "
    "not hold in another climate or season.",
    ("CN = a · (b − exp(−c · API))",),
)
API_CLASSES = Explanation(
    "API classes",
    "An API up to 15 mm (0.59 in), up to 30 mm (1.18 in), and above are Hoang's three conditions, "
    "as given by Perrone and Madramootoo (1998). Taking them as AMC I, II and III is the choice "
    "of cn-gis.",
)
LOW_LAMBDA = Explanation(
    "Conversion to λ = 0.05",
    "Handbook curve numbers belong to λ = 0.2. Each unit's retention, in inches, is converted "
    f"after all other adjustments. {_UNCHECKED}",
    ("S(0.05) = 1.33 · S(0.2)^1.15",),
)
STORMS = Explanation(
    "Runoff of a subcatchment",
    "Runoff is computed for each unit and then weighted by area. The lumped runoff is that of the "
    "weighted curve number, as a worksheet gives it by hand; the two differ because Q is not "
    "linear in CN. The volume takes the weighted runoff over the whole subcatchment, ground "
    "without a curve number included. Nothing is routed.",
    ("Q = Σ(Qᵢ · Aᵢ) / Σ Aᵢ",),
)
SCALING = Explanation(
    "Calibrated model",
    "Each storm takes the highest rung of the model whose inputs it has. Open water keeps CN 100. "
    "All other curve numbers are multiplied by one factor and capped at 100, as Perrone and "
    "Madramootoo (1998) did. The factor makes the gauged ground give the model's runoff.",
)
PEAK = Explanation(
    "Peak flow",
    "The CREAMS equation, as given by Perrone and Madramootoo (1998), gives Qₚ in m³/s from the "
    "area A in km², the channel's slope Sc in m/km and length L in km, and the runoff Q in mm. "
    + PEAK_CAVEAT,
    ("Qₚ = 3.79 · A^0.7 · Sc^0.16 · (Q / 25.4)^(0.903 · A^0.017) · (L² / A)^−0.19",),
)
HYDROGRAPH = Explanation(
    "Hydrographs",
    "The rain that has fallen by each step goes through the runoff equation, unit by unit, and the "
    "excess is convolved with the dimensionless unit hydrograph (NRCS, part 630, chapter 16), "
    "scaled to hold exactly the runoff. As in the program WinTR-20 the step Δt is Tₚ / 10, or "
    "Tₚ / 5 for Delmarva and for factors up to 350. The lumped peak is that of the weighted curve "
    "number, as WinTR-20 gives it. Depths are not reduced for area, and there is no base flow.",
    ("Tₚ = 0.6 Tc + Δt / 2", "qₚ = factor · A · Q / Tₚ, in ft³/s, mi², inches and hours"),
)
NESTED_STORM = Explanation(
    "Nested storm",
    "The depths of 5 minutes to 12 hours are nested around hour 12 (NRCS, part 630, chapter 4), so "
    "that one storm holds them all. They are not smoothed first.",
)
_LEAST_TC = "Tc is at least 0.1 h, as in TR-55."
TIMES = {
    "lag": Explanation(
        "Time of concentration by the lag equation",
        "L is the longest flow path in feet, Y the mean land slope in per cent, and CN the "
        f"weighted CN II (NRCS, part 630, chapter 15). {_LEAST_TC}",
        ("Tc = L^0.8 · (1000 / CN − 9)^0.7 / (0.6 · 1900 · √Y), in hours",),
    ),
    "kirpich": Explanation(
        "Time of concentration by Kirpich",
        "L is the longest flow path in feet, and s its fall over its length (Roussel et al. 2005). "
        + _LEAST_TC,
        ("Tc = 0.0078 · L^0.77 · s^−0.385 minutes",),
    ),
    "segments": Explanation(
        "Time of concentration by the velocity method",
        "Tc is the sum of the segments' travel times (USDA 1986), for a length L in feet and a "
        "slope s. P₂ is the 2-year, 24-hour rain in inches, r the hydraulic radius, and K the "
        f"surface's velocity at a slope of 1 (NRCS, part 630, chapter 15). {_LEAST_TC}",
        (
            "Sheet flow: T = 0.007 · (n · L)^0.8 · s^−0.4 / √P₂, in hours",
            "Shallow flow: V = K · √s",
            "Channel: V = r^(2/3) · √s / n, in m/s for r in m",
        ),
    ),
}
CHANGE = Explanation(
    "Change",
    "A change is the value after development less the value before. Each side is overlaid by "
    "itself, with the same subcatchments and storms. The maps of change come from an overlay of "
    "both, and show only ground that has a curve number on both sides.",
)
RANKING = Explanation(
    "Choice of model",
    "Each fold of storms is predicted by a fit to the others, and scored by the Nash-Sutcliffe "
    "efficiency. Each rung keeps its default model, unless that scores 0 or less, or another has "
    "a clearly lower error over the folds (Student's paired test, at 97.5 %). Held-out storms "
    "touch no fit or choice. The interval adds to the prediction the quantiles of the "
    "cross-validated errors in √(Q/P), among storms of about the same depth.",
    ("NSE = 1 − Σ(predicted − observed)² / Σ(observed − mean)²",),
)
ASYMPTOTES = Explanation(
    "Curve number against storm depth",
    "Rain and runoff are sorted apart and paired by rank, and the curves given by Kowalik and "
    "Wałęga (2015) are fitted to the pairs' curve numbers. The kinetics and erfc curves are "
    "unconfirmed readings of that paper, and the limits between standard, complacent and violent "
    "behaviour are those of cn-gis.",
    ("Standard: CN = CN∞ + (100 − CN∞) · exp(−kP)",),
)
DISTRIBUTIONS = Explanation(
    "Dry and wet curve numbers",
    "After Banasik et al. (2014), distributions are fitted to the storms' S and 100 − CN by "
    "maximum likelihood. Hjelmfelt's CN I and CN III are the 10 % and 90 % quantiles of the best "
    "fit, and Hawkins's are converted from CN II. A fit is admitted at p ≥ 0.8 in three tests, "
    "whose p-values ignore that the parameters were fitted.",
)


def runoff_equation(system: str) -> Explanation:
    us = system == "us"
    return Explanation(
        "Runoff equation",
        "The SCS equation (USDA 1986) gives the direct runoff Q of a storm of depth P, from the "
        f"potential retention S and the initial abstraction Ia, all in {'inches' if us else 'mm'}.",
        (
            ("S = 1000 / CN − 10" if us else "S = 25400 / CN − 254") + ",  Ia = λ · S",
            "Q = (P − Ia)² / (P − Ia + S) for P > Ia, and otherwise 0",
        ),
    )


def amc_conversion(formula: str) -> Explanation:
    how = (
        "interpolation in the table of the National Engineering Handbook"
        if formula == "neh"
        else f"{formula.title()}'s equations, with their coefficients in full"
    )
    text = f"CN II is converted by {how}, as given by Moatamednia et al. (2015)."
    return Explanation("Dry and wet conditions", text, _AMC_EQUATIONS[formula])


def method_sections(used: Iterable[Explanation]) -> list[Section]:
    """The methods, and the sources that those cite."""
    methods = list(dict.fromkeys(used))
    cited = [text for key, text in _SOURCES.items() if any(key in m.text for m in methods)]
    blocks = [_block(method) for method in methods]
    return [Section("Methods", blocks), Section("Sources", [numbered(cited, "sources")])]


def _block(method: Explanation) -> Html:
    equations = (tag("p", *_raised(line), class_="equation") for line in method.equations)
    return tag("div", tag("h3", method.title), tag("p", method.text), *equations, class_="together")


def _raised(equation: str) -> list[object]:
    """Set what follows a caret, a number or a bracket, as an exponent.

    >>> _raised("A^(2 · B^3) · C")
    ['A', '<sup>2 · B<sup>3</sup></sup>', ' · C']
    """
    base, caret, rest = equation.partition("^")
    if not caret:
        return [base]
    if rest.startswith("("):
        power, _, rest = rest[1:].partition(")")
    else:
        power, space, rest = rest.partition(" ")
        rest = space + rest
    return [base, tag("sup", *_raised(power)), *_raised(rest)]

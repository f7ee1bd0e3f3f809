"""Draw the pictures of the manual's page on reporting into docs/images."""

from pathlib import Path

from cclogit import ConditionalLogit, StratifiedMH, compare, datasets


def main() -> None:
    la, bcg = datasets.load("la_endometrial"), datasets.load("bcg_leprosy")
    fit = ConditionalLogit.from_formula("case ~ estrogen + gall + hypertension + strata(set)", la).fit()
    curve = ConditionalLogit.from_formula("case ~ cr(duration, df=2, constraints='center') + strata(set)", la).fit()
    pictures = {
        "forest": fit.plot(),
        "strata": StratifiedMH.from_formula("cbind(cases, controls) ~ bcg + strata(age)", bcg).fit().plot(),
        "compare": compare("case ~ estrogen + strata(set)", la).plot(),
        "profile": fit.plot_profile("gall"),
        "effect": curve.plot_effect("duration", range(97), reference=0),
        "influence": fit.get_influence().plot(),
    }
    for name, ax in pictures.items():
        ax.figure.savefig(Path("docs", "images", f"{name}.png"), dpi=100)


if __name__ == "__main__":
    main()

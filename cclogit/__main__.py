"""``python -m cclogit``: a short worked analysis of the Los Angeles study."""

from cclogit import ConditionalLogit, compare, cross_check, datasets


def _main() -> None:
    la = datasets.load("la_endometrial")
    print("Oestrogens and endometrial cancer in Los Angeles: 63 cases, each with four matched")
    print("controls (Mack et al. 1976; Breslow & Day 1980).\n")
    print('>>> la = datasets.load("la_endometrial")')
    formula = "case ~ estrogen + gall + strata(set)"
    print(f'>>> ConditionalLogit.from_formula("{formula}", la).fit()\n')
    print(ConditionalLogit.from_formula(formula, la).fit())
    formula = "case ~ estrogen + strata(set)"
    for analysis in (compare, cross_check):
        print(f'\n>>> {analysis.__name__}("{formula}", la)\n')
        print(analysis(formula, la))


if __name__ == "__main__":
    _main()

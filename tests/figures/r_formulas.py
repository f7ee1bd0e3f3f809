"""Seeded R formulas, and a rough frame for them. ``python -m tests.figures.r_formulas`` stores R's model matrices.

That needs R with the packages rms and jsonlite. The tests read the stored file, which holds the frame and the formulas
too, and never need R.
"""

import gzip
import json
import random
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

STORED = Path(__file__).with_name("r_formulas.json.gz")
LEVELS = ["none", "some", "much"]

R_SCRIPT = """
suppressMessages({library(splines); library(rms); library(jsonlite)})
given <- fromJSON(commandArgs(TRUE)[1])
d <- as.data.frame(given$frame)
d$f <- factor(d$f, levels = c("none", "some", "much"))
one <- function(text, keep) tryCatch(suppressWarnings({
  formula <- as.formula(text)
  frame <- eval(bquote(model.frame(formula, d, subset = .(if (keep) quote(keep)), drop.unused.levels = TRUE)))
  matrix <- model.matrix(attr(frame, "terms"), frame)
  list(rows = as.integer(rownames(frame)) - 1, columns = unname(t(matrix)), offset = model.offset(frame))
}), error = function(error) NULL)
found <- unname(Map(one, given$formulas, given$subsets))
cat(toJSON(found, digits = I(12), na = "string", null = "null"))
"""


def make_frame(size=48):
    """Columns with ties, zeros, text, a factor and missing values."""
    rng = np.random.default_rng(1)

    def holed(values):
        return [None if gap else value for value, gap in zip(values.tolist(), rng.random(size) < 0.12, strict=True)]

    return {
        "case": [1, 0, 0] * (size // 3),
        "x": rng.gamma(6, 0.5, size).round(2).tolist(),
        "z": rng.normal(size=size).round(3).tolist(),
        "days": rng.integers(1, 15, size).tolist(),
        "dose": rng.integers(0, 4, size).tolist(),
        "a": rng.integers(0, 2, size).tolist(),
        "flag": (rng.random(size) < 0.5).tolist(),
        "g": rng.choice(["high", "low", "mid"], size).tolist(),
        "f": rng.choice(LEVELS, size).tolist(),
        "gaps": holed(rng.normal(1, 1, size).round(1)),
        "h": holed(rng.choice(["no", "yes"], size)),
        "pack.years": holed(rng.integers(0, 40, size)),
        "keep": (rng.random(size) < 0.8).tolist(),
    }


GRAMMAR = {
    "column": ["x", "z", "days", "dose", "gaps", "pack.years", "x", "z"],
    "smooth": ["x", "z", "days", "gaps", "log(x)", "pack.years"],
    "constant": [
        "1",
        "2",
        "3",
        "0.5",
        "-1",
        "2L",
        "pi",
        "1e1",
        "mean({column}, na.rm=T)",
        "median({column}, na.rm=TRUE)",
    ],
    "statistic": ["mean", "median", "sd", "IQR", "var"],
    "order": [">", ">=", "<", "<="],
    "number": [
        *["{column}"] * 12,
        *["{number} + {number}", "{number} - {constant}", "{number} * {number}", "{number} / {constant}"],
        *["({number})", "-{column}", "{column}^2", "2^-{column}", "-z^2", "x / dose", "{number} * {truth}"],
        *["days %% {constant}", "{column} %/% 2", "days %% 3 * 2", "-days %% 4", "({truth}) + ({truth})"],
        *["log(x)", "log(x, 2)", "sqrt(days)", "exp(z)", "abs({number})", "sin({number})", "cos(2 * pi * days / 7)"],
        *["round({number})", "round(x, 1)", "round(days, -1)", "floor({number})", "ceiling({number})", "sign(z)"],
        *["pmin({number}, {constant})", "pmax({column}, {column})", "pmax(gaps, z, na.rm=TRUE)"],
        *["{column} / {statistic}({column}, na.rm=T)", "{column} - quantile({column}, 0.3, na.rm=TRUE)"],
        *["ifelse({truth}, {number}, {constant})", "ifelse(is.na(gaps), 0, gaps)", "ifelse(a == 1, gaps, 0)"],
        *["as.numeric({truth})", "as.numeric({factor})", "as.integer({number})", "as.numeric(as.character(dose))"],
        *["cut(x, 3, labels=FALSE)", "x - mean(x[case == 0])", "ifelse(days > 12, NA, days)"],
    ],
    "truth": [
        *["{number} {order} {constant}"] * 4,
        *["{column} {order} {column}", "dose == 2", "dose != '0'", "a == T", "flag", "flag == FALSE", "!a", "!flag"],
        *["g == 'low'", 'g != "mid"', "f == 'some'", "h == 'yes'", "g %in% c('low', 'mid')", "dose %in% 1:2"],
        *["!dose %in% c(0, 3)", "dose %in% c('1', '3')", "f %in% 'none'", "factor(dose) == 1", "h %in% 'yes'"],
        *["{truth} & {truth}", "{truth} | {truth}", "!({truth})", "({truth})", "xor({truth}, {truth})"],
        *["is.na(gaps)", "!is.na(h)", "is.na(gaps) | gaps > 1", "as.logical(dose)", "x > quantile(x)[2]"],
    ],
    "factor": [
        *["f", "factor(g)", "factor(dose)", "as.factor(a)", "as.factor({truth})", "factor(h)", "addNA(h)"],
        *["factor(dose, levels=c(2, 0, 1, 3))", "factor(dose, 0:3, c('n', 'l', 'l', 'h'))", "factor(days %/% 5)"],
        *["factor(g, labels=c('z', 'y', 'x'))", "relevel(factor(g), ref='mid')", "relevel(f, 'much')"],
        *["relevel(as.factor(dose), ref='2')", "interaction(a, flag)", "interaction(g, a, sep='_')"],
        *["cut({smooth}, 3)", "cut(days, c(0, 5, 10, Inf))", "cut(days, breaks=c(1, 5, 9), right=FALSE)"],
        *["cut(x, c(-Inf, 2, 3, Inf), labels=c('b', 'c', 'a'))", "cut(z, seq(-3, 3, by=1.5))", "addNA(cut(gaps, 2))"],
        "cut({smooth}, quantile(days, 0:3/3), include.lowest=TRUE)",
        "cut(gaps, quantile(gaps, na.rm=TRUE), include.lowest=T)",
        "cut(days, quantile(days, probs=seq(0, 1, 0.2)), right=F, include.lowest=T)",
    ],
    "basis": [
        *["ns({smooth}, 3)", "ns({smooth}, df=2)", "splines::ns(x, knots=c(2, 3))", "ns(days, df=1)"],
        *["ns(x, df=4, Boundary.knots=c(2, 4))", "ns(z, knots=quantile(z, c(.3, .6)))", "ns(x, 3, intercept=TRUE)"],
        *["rcs({smooth}, 3)", "rcs({smooth}, 4)", "rcs(z)", "rcs(x, c(2, 3, 4))", "cbind(x, {number})"],
        *["poly(x, 2)", "poly(days, degree=3)", "poly({smooth}, 2, raw=TRUE)", "poly(z + x, 1)"],
    ],
    "variable": [
        *["{column}", "g", "f", "h", "flag", "I({number})", "I({number})", "I({truth})", "({truth})", "{factor}"],
        *["{factor}", "{basis}", "{basis}", "ifelse({truth}, 'b', 'a')", "as.character(dose * 4)", "log(x + days)"],
    ],
    "terms": [
        *["{variable}"] * 5,
        *["{variable} + {variable}"] * 4,
        *["{variable} * {variable}", "{variable}:{variable}", "g / {variable}", "(x + a + flag)^2 - a:flag"],
        *["{variable} + offset({number})", "{variable} - offset(z)", "0 + {variable}", "{variable} - 1"],
        *["{variable} + -1", "x %in% g", "(x + z):f", "-z + {variable}", "{variable} + # a remark\n z"],
    ],
}


def make_formulas(count=500, seed=1):
    chooser = random.Random(seed)

    class Grammar(dict):
        def __missing__(self, name):
            return chooser.choice(GRAMMAR[name]).format_map(self)

    formulas = {}
    while len(formulas) < count:
        if len(text := "case ~ {terms}".format_map(Grammar())) < 130:
            formulas[text] = chooser.random() < 0.25
    return {"formulas": list(formulas), "subsets": list(formulas.values())}


def ask_r(given):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "given.json").write_text(json.dumps(given))
        Path(folder, "script.R").write_text(R_SCRIPT)
        done = subprocess.run(["Rscript", "script.R", "given.json"], cwd=folder, capture_output=True, check=True)
    return given | {"r": json.loads(done.stdout)}


def as_frame(columns):
    return pd.DataFrame(columns).assign(f=lambda d: pd.Categorical(d["f"], LEVELS))


def stored():
    return json.loads(gzip.decompress(STORED.read_bytes()))


if __name__ == "__main__":
    content = json.dumps(ask_r({"frame": make_frame()} | make_formulas()), separators=(",", ":"))
    STORED.write_bytes(gzip.compress(content.encode(), mtime=0))

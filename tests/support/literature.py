"""True results that are not in the catalogue, each with a slightly false twin."""

from ratecheck.theory import claim

CONVEX, STRONG = ["convex"], ["strongly-convex"]
RHO = "max(abs(1 - eta*L), abs(1 - eta*mu))"

# name: method, assume, step, where, measure, bound, the twin's bound (by default 0.99 times the bound)
TABLE = {
    "optimal step": ("gd", STRONG, "2/(L+mu)", [], "dist2", "((L-mu)/(L+mu))^(2*k)*dist0^2", None),
    "any step, distance": ("gd", STRONG, None, [], "dist2", f"{RHO}^(2*k)*dist0^2", None),
    "any step, gap": ("gd", STRONG, None, ["eta <= 2/L"], "gap", f"{RHO}^(2*k)*gap0", f"(0.999*{RHO})^(2*k)*gap0"),
    "Drori-Teboulle": ("gd", CONVEX, "1/L", [], "gap", "L*dist0^2/(4*k+2)", "L*dist0^2/(4.01*k+1)"),
    "short steps": ("gd", CONVEX, None, ["eta <= 1/L"], "gap", "L*dist0^2/(4*k*L*eta+2)", None),
    "long steps": (
        "gd", CONVEX, None, ["1/L < eta < 2/L"], "gap",
        "L*dist0^2/2*max(1/(2*k*L*eta+1), (1-eta*L)^(2*k))", "L*dist0^2/2*max(0.99/(2*k*L*eta+1), (1-eta*L)^(2*k))",
    ),
    "gradient from distance": ("gd", CONVEX, "1/L", [], "grad2", "L^2*dist0^2/(k+1)^2", None),
    "gradient from gap": ("gd", CONVEX, "1/L", [], "grad2", "2*L*gap0/(2*k+1)", None),
    "non-convex gradient": ("gd", [], "1/L", [], "min-grad2", "4*L*gap0/(3*k+2)", None),
    "quadratics": ("gd", ["quadratic"], "1/L", [], "gap", "L*dist0^2/(4*k+2)*(2*k/(2*k+1))^(2*k)", None),
    "decaying steps": ("gd", STRONG, "1/(L*k)", [], "dist2", "(k+1)^(-2*mu/L)*dist0^2", "(k+1)^(-2.6*mu/L)*dist0^2"),
    "random blocks, distance": (
        "bcgd-uniform", STRONG, "1/L", ["b >= 2"], "dist2",
        "(1-(1-(1-mu/L)^2)/b)^k*dist0^2", "(1-1.01*(1-(1-mu/L)^2)/b)^k*dist0^2",
    ),
    "greedy under PL": (
        "bcgd-gs", ["pl"], "1/L", ["b >= 2"], "gap", "(1-mu/(b*L))^k*gap0", "(1-1.01*mu/(b*L))^k*gap0",
    ),
    "greedy with own steps": (
        "bcgd-gs", STRONG, "1/Li", ["b >= 2"], "gap", "(1-mu/(b*Lmax))^k*gap0", "(1-1.01*mu/(b*Lmax))^k*gap0",
    ),
}  # fmt: skip


def _claim(name, is_twin):
    method, assume, step, where, measure, bound, twin = TABLE[name]
    bound = (twin or f"0.99*{bound}") if is_twin else bound
    return claim(name, method=method, assume=assume, step=step, where=where, measure=measure, bound=bound)


TRUE = {name: _claim(name, False) for name in TABLE}
TWINS = {name: _claim(name, True) for name in TABLE}

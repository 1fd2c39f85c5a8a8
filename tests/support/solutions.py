"""Students' solutions: right ones in different styles, and wrong ones with the words that must name their fault."""

from textwrap import indent

HEAD = "import math, random\nimport numpy as np\n\n\ndef solve(problem, x0, steps, rng):\n"


def script(step, before="", style="list"):
    """A solver whose loop has this body. It sees the point as x, and the step's number from 1 as k."""
    body, before = indent(step.strip("\n"), " " * 8), indent(before, " " * 4)
    start, record, end = {
        "list": ("x = x0.copy(); history = [x.copy()]", "history.append(x.copy())", "return history"),
        "in place, no x0": ("x = x0; history = []", "history.append(x.tolist())", "return np.array(history)"),
        "generator": ("x = x0.copy(); yield x", "yield x", ""),
        "aliased": ("x = x0.copy(); history = [x]", "history.append(x)", "return history"),
        "early return": ("x = x0.copy(); history = [x.copy()]", "history.append(x.copy()); return history", ""),
        "last point": ("x = x0.copy()", "pass", "return x"),
        "single precision": ("x = x0.astype('f4'); history = [x.copy()]", "history.append(x.copy())", "return history"),
    }[style]
    return f"{HEAD}    {start}\n{before}\n    for k in range(1, steps + 1):\n{body}\n        {record}\n    {end}\n"


GD = "x -= problem.grad(x) / problem.L"
B = "b = len(problem.blocks)"
MOVE = "x[problem.blocks[i]] -= problem.block_grad(x, i) / problem.L"
NORMS = "norms = [np.linalg.norm(problem.block_grad(x, j)) for j in range(b)]"
P = f"{B}; p = problem.block_L / problem.block_L.sum()"
OWN_MOVE = MOVE.replace("problem.L", "problem.block_L[i]")
RESETTING = f"""
for j in range(b):
    best = 0
    if np.linalg.norm(problem.block_grad(x, (k - 1) % b)) >= best:
        i = (k - 1) % b
{MOVE}"""


def lasso(update, residual="y - A @ x + a * x[j]", **options):
    step = f"for j in range(len(x)):\n    a = A[:, j]; w = a @ ({residual}); h = a @ a\n    x[j] = {update}"
    return script(step, "A, y, lam = problem.A, problem.y, problem.lam", **options)


SOFT = "np.sign(w) * max(abs(w) - lam, 0) / h"
KEPT_RESIDUAL = """
for j, a in enumerate(A.T):
    w = x[j] + a @ r / (a @ a + 1e-10)
    t = lam / (a @ a + 1e-10)
    new = w - t if w > t else w + t if w < -t else 0.0
    r -= a * (new - x[j]); x[j] = new"""


def svrg(update="eta * (g(z, i) - g(y, i) + full)", draw="rng.integers(n)", keep="np.mean(zs[:-1], axis=0)", **options):
    before = "n, g = problem.n, problem.term_grad; eta = 1 / (10 * problem.term_L)\n"
    before += "T = math.ceil(10 * problem.term_L / problem.mu)\n" + options.pop("before", "")
    step = f"y = {options.pop('snapshot', 'x')}.copy(); full = problem.grad(y); zs = [y]; once = rng.integers(n)\n"
    step += f"for t in range(T):\n    z = zs[-1]; i = {draw}\n    zs.append(z - {update})\nx[:] = {keep}"
    return script(step, before, **options)


def group(update, **options):
    step = (
        "for g in problem.blocks:\n    a = A[:, g]; H = a.T @ a; c = a.T @ (y - A @ x + a @ x[g]); I = np.eye(len(g))\n"
    )
    step += "    if np.linalg.norm(c) <= lam:\n        x[g] = 0\n        continue\n" + indent(update, "    ")
    return script(step, "A, y, lam = problem.A, problem.y, problem.lam", **options)


BISECTION = """low, high = 0, 1e4
for _ in range(60):
    t = (low + high) / 2
    z = np.linalg.solve(H + lam / t * I, c)
    low, high = (t, high) if np.linalg.norm(z) > t else (low, t)
x[g] = z"""
ROOT = """from scipy.optimize import brentq
t = brentq(lambda t: np.linalg.norm(np.linalg.solve(t * H + lam * I, c)) - 1, 0, 1e6)
x[g] = t * np.linalg.solve(t * H + lam * I, c)"""
INNER_STEPS = """top = np.linalg.eigvalsh(H)[-1]
for _ in range(20000):
    v = x[g] + (c - H @ x[g]) / top
    z = v * max(0, 1 - lam / top / np.linalg.norm(v))
    done = np.linalg.norm(z - x[g]) < 1e-12
    x[g] = z
    if done:
        break"""


def kmeans(centre="A[labels == c].mean(axis=0) if (labels == c).any() else x[c]", distance="(d**2).sum(-1)", **options):
    step = f"d = A[:, None] - x; labels = ({distance}).argmin(axis=1)\nfor c in range(len(x)):\n    x[c] = {centre}"
    return script(step, "A = problem.A", **options)


def bsg(
    term="rng.integers(problem.n)", order="rng.permutation(b)", at="x", eta="0.5 / problem.term_L / k**0.5", **options
):
    step = f"s = {term}; old = x.copy()\nfor i in {order}:\n    j = problem.blocks[i]\n"
    step += f"    x[j] = np.clip(x[j] - {eta} * problem.term_grad({at}, s)[j], -radius, radius)"
    return script(step, f"{B}; radius = problem.radius\n{options.pop('before', '')}", **options)


RIGHT = {
    "gd": [
        script(GD),
        script("x -= np.float32(1 / problem.L) * problem.grad(x); print(k, x)", style="in place, no x0"),
        script("x -= problem.grad(x) / (problem.L + 1e-10)", style="generator"),
        script(GD, style="single precision"),
    ],
    "bcgd-gs": [
        script(f"{NORMS}; i = int(np.argmax(norms)); {MOVE}", B),
        script(f"{NORMS}; i = max(range(b), key=lambda j: (norms[j], j)); {MOVE}", B, "generator"),
        script(
            "i = np.argmax([g[j] @ g[j] for j in problem.blocks]); j = problem.blocks[i]\n"
            "move = g[j] / problem.L; x[j] -= move; g -= H[:, j] @ move",
            "g = problem.grad(x); H = np.array([problem.grad(x + e) - g for e in np.eye(len(x))])",
            "in place, no x0",
        ),
        script(f"{NORMS}; i = np.argmax(norms); {MOVE}", B, "single precision"),
    ],
    "bcgd-uniform": [
        script(f"i = rng.integers(b); {MOVE}", B),
        script(f"i = random.randrange(b); {MOVE}", f"{B}; random.seed(0)", "generator"),
        script(f"i = drawn[-k]; {MOVE}", f"{B}; drawn = np.random.randint(0, b, steps)", "in place, no x0"),
        script(f"if np.linalg.norm(problem.grad(x)) < 1e-9: break\ni = int(b * rng.random()); {MOVE}", B),
        script(f"i = rng.integers(b); {MOVE}", B, "single precision"),
    ],
    "bcgd-importance": [
        script(f"i = rng.choice(b, p=p); {OWN_MOVE}", P),
        script(f"i = random.choices(range(b), problem.block_L)[0]; {OWN_MOVE}", B, "generator"),
        script(
            f"i = np.searchsorted(p.cumsum(), np.random.rand()); {OWN_MOVE}",
            f"{P}; np.random.seed(42)",
            "in place, no x0",
        ),
    ],
    "bcgd-cyclic": [
        script(f"for i in range(b):\n    {MOVE}", B),
        script("for j in problem.blocks:\n    x[j] = x[j] - problem.grad(x)[j] / problem.L", style="generator"),
        script(f"for i in range(b):\n    {MOVE}", B, "single precision"),
    ],
    "lasso-cd": [
        lasso(SOFT),
        lasso("(w / abs(w) * (abs(w) - lam) if abs(w) > lam else 0) / h", style="generator"),
        script(KEPT_RESIDUAL, "A, lam = problem.A, problem.lam; r = problem.y - A @ x", "in place, no x0"),
        lasso(SOFT, style="single precision"),
    ],
    "svrg": [
        svrg(),
        svrg(draw="random.randint(0, n - 1)", before="random.seed(1); eta = np.float32(eta)", style="generator"),
        svrg(draw="drawn[k - 1, t]", before="drawn = np.random.choice(n, (steps, T))", style="in place, no x0"),
        svrg(style="single precision"),
        svrg().replace("y = x.copy();", "if np.linalg.norm(problem.grad(x)) < 1e-4: break\n        y = x.copy();"),
    ],
    "group-lasso": [group(BISECTION), group(ROOT, style="generator"), group(INNER_STEPS, style="in place, no x0")],
    "kmeans": [
        kmeans(),
        kmeans(distance="np.linalg.norm(d, axis=2)", style="generator"),
        kmeans("(labels == c) @ A / ((labels == c).sum() + 1e-10) if c in labels else x[c]", style="in place, no x0"),
    ],
    "bsg": [
        bsg(),
        bsg("random.randrange(problem.n)", "random.sample(range(b), b)", before="random.seed(5)", style="generator"),
        bsg("terms[k - 1]", "np.argsort(np.random.rand(b))", before="terms = rng.integers(problem.n, size=steps)"),
        bsg(style="single precision"),
    ],
}

WRONG = {
    "gd": {
        "the steps are 0.5/L": script(GD.replace("problem.L", "(2 * problem.L)")),
        "the steps are 0.99/L": script(GD.replace("problem.grad", "0.99 * problem.grad")),
        "2/(L + mu)": script(GD.replace("/ problem.L", "* 2 / (problem.L + problem.mu)")),
        "uphill": script(GD.replace("-=", "+=")),
        "the fixed number 0.01": script("x -= 0.01 * problem.grad(x)"),
        "step size changes": script(GD + " / k"),
        "earlier point": script("x -= problem.grad(x0) / problem.L"),
        "never moves": script("x - problem.grad(x) / problem.L"),
        "every entry of the history is the same array": script(GD, style="aliased"),
        "`return` sit inside the loop": script(GD, style="early return"),
        "a single point": script(GD, style="last point"),
        "one step too many": script(GD).replace("steps + 1", "steps + 2"),
        "one step too few": script(GD).replace("steps + 1", "steps"),
        "starts at zero": script(GD).replace("x0.copy()", "0 * x0"),
        "objective values": script(GD).replace("x.copy()", "problem.value(x)"),
        "a tolerance ended": script(f"if k > 5 and abs(problem.grad(x) / problem.grad(x0)).min() < 0.1: break\n{GD}"),
        "returned nothing": script(GD).replace("return history", ""),
    },
    "bcgd-gs": {
        "really cyclic": script(RESETTING, B),
        "stale cached": script(
            f"i = np.argmax(norms); {MOVE}\nnorms[i] = np.linalg.norm(problem.block_grad(x, i))", f"{B}; {NORMS}"
        ),
        "largest entry": script(f"i = np.argmax([abs(problem.block_grad(x, j)).max() for j in range(b)]); {MOVE}", B),
        "has the largest gradient": script(f"i = rng.integers(b); {MOVE}", B),
        "own constant": script(f"{NORMS}; i = np.argmax(norms); {OWN_MOVE}", B),
        "changed the blocks": script(GD),
    },
    "bcgd-uniform": {
        "is cyclic": script(f"rng.shuffle(list(range(b))); i = (k - 1) % b; {MOVE}", B),
        "as in a shuffle": script(
            f"left = left or list(rng.permutation(b)); i = left.pop(); {MOVE}", f"{B}; left = []"
        ),
        "block 3 is never drawn": script(f"i = rng.integers(b - 1); {MOVE}", B),
        "same at every step": script(f"np.random.seed(0); i = np.random.randint(b); {MOVE}", B),
        "in proportion to Lᵢ": script(f"i = rng.choice(b, p=p); {MOVE}", P),
        "just before it": script(f"i = (i + 1 + rng.integers(b - 1)) % b; {MOVE}", f"{B}; i = 0"),
        "repeats every 100": script(f"i = drawn[k % 100]; {MOVE}", f"{B}; drawn = rng.integers(b, size=100)"),
        "frequencies": script(f"i = round(rng.random() * (b - 1)); {MOVE}", B),
    },
    "bcgd-importance": {
        "They look uniform": script(f"i = rng.integers(b); {OWN_MOVE}", B),
        "√Lᵢ": script(f"i = rng.choice(b, p=p**0.5 / sum(p**0.5)); {OWN_MOVE}", P),
        "the steps are 1/L,": script(f"i = rng.choice(b, p=p); {MOVE}", P),
    },
    "bcgd-cyclic": {
        "start of the sweep": script(GD),
        "in the order 1, 0": script(f"for i in reversed(range(b)):\n    {MOVE}", B),
        "a single block": script(f"i = (k - 1) % b; {MOVE}", B),
        "own constant": script(f"for i in range(b):\n    {OWN_MOVE}", B),
        "0.5/L": script(f"for i in range(b):\n    {MOVE} / 2", B),
    },
    "lasso-cd": {
        "threshold is not divided": lasso("np.sign(w) * max(abs(w) / h - lam, 0)"),
        "w/|w|": lasso(SOFT.replace("np.sign(w)", "w / abs(w)")),
        "lam/2": lasso(SOFT.replace("lam", "lam / 2")),
        "own contribution": lasso(SOFT, "y - A @ x"),
        "not normalised": lasso(SOFT.replace(" / h", "")),
    },
    "svrg": {
        "∇f(y) is missing": svrg("eta * (g(z, i) - g(y, i))"),
        "biased or noisy": svrg("eta * g(z, i)"),
        "sum of the terms": svrg("eta * (g(z, i) - g(y, i) + n * full)"),
        "brackets": svrg("eta * g(z, i) - g(y, i) + full"),
        "missing brackets": svrg("eta * (g(z, i) - g(y, i)) + full"),
        "restarts from the first snapshot": svrg(snapshot="x0"),
        "last iterate": svrg(keep="zs[-1]"),
        "z₁, ..., z_T": svrg(keep="np.mean(zs[1:], axis=0)"),
        "over 15 points": svrg(before="T -= 1"),
        "problem.L": svrg(before="eta = 0.1 / problem.L; T = math.ceil(10 * problem.L / problem.mu)"),
        "fixed order": svrg(draw="t % n"),
        "whole epoch": svrg(draw="once"),
        "term 2 seems never": svrg(draw="rng.integers(n - 1)"),
        "frequencies of about 0.2": svrg(draw="round(rng.uniform(0, n - 1))"),
        "each should be 0.33": svrg(draw="rng.integers(n + 1) - 1"),
        "all renewed": svrg(before="zs = [x0]").replace("zs = [y]", "zs = [zs[-1]]"),
    },
    "group-lasso": {
        "old norm": group("x[g] = np.linalg.solve(H + lam / np.linalg.norm(x[g]) * I, c) if x[g].any() else 0"),
        "orthonormal": group("x[g] = np.linalg.solve(H, c * (1 - lam / np.linalg.norm(c)))"),
        "too high": group(ROOT).replace("<= lam", "<= 1.2 * lam"),
        "one proximal gradient step": group(INNER_STEPS.replace("20000", "1")).replace("<= lam", "< 0"),
    },
    "kmeans": {
        "mean of no points": kmeans("A[labels == c].mean(axis=0)"),
        "must stay where it is": kmeans("A[labels == c].sum(axis=0) / max(1, (labels == c).sum())"),
        "not a step": kmeans("A[labels == c].mean(axis=0) if np.where(labels == c)[0].any() else x[c]"),
        "Euclidean": kmeans(distance="abs(d).sum(-1)"),
        "median": kmeans("np.median(A[labels == c], axis=0) if c in labels else x[c]"),
    },
    "bsg": {
        "plain SG": bsg(at="old"),
        "same order at every step": bsg(order="range(b)"),
        "term is cyclic": bsg(term="k % problem.n"),
        "step size is constant": bsg(eta="0.5 / problem.term_L"),
        "outside the range": bsg(before="radius = np.inf"),
        "with replacement": bsg(order="rng.integers(b, size=b)"),
    },
}

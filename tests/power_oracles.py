"""Optima with continuous power that use none of our solvers' code: by SciPy's optimisers, and by SCIP."""

from collections import defaultdict
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution, linprog, minimize

from d2d_instances import Allocation, Network
from d2d_instances.problems.rate import SumRateContinuous


class Cluster:
    """Some pairs and perhaps a user, who comes last, on one channel. Powers are shares of the greatest."""

    def __init__(self, network, user, channel, pairs, terms=None):
        pairs, size = list(pairs), len(pairs) + (user is not None)
        self.gain, self.least, self.floor = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        self.weight, self.gap = np.zeros(size), network.sinr_gap
        among, top = slice(len(pairs)), network.power_levels[-1]
        self.gain[among, among] = top * network.pair_to_pair[..., channel][np.ix_(pairs, pairs)]
        self.weight[among] = network.pair_weight[pairs]
        if network.min_sinr is not None:
            self.floor[among] = network.min_sinr[pairs]
        if user is not None:
            self.gain[among, -1] = top * network.pair_to_cellular[pairs, user, channel]
            self.gain[-1, among] = network.cellular_power * network.cellular_to_pair[user, pairs, channel]
            self.gain[-1, -1] = network.cellular_power * network.cellular_gain[user, channel]
            self.weight[-1] = network.cellular_weight[user]
            self.least[-1] = network.min_cellular_power / network.cellular_power
            if network.min_cellular_sinr is not None:
                self.floor[-1] = network.min_cellular_sinr[user]
        self.price, self.reward, self.max_sinr = np.zeros(size), 0.0, network.max_sinr or np.inf
        if terms:
            links = pairs + ([] if user is None else [network.num_pairs + user])
            most = np.where(np.arange(size) < len(pairs), top, network.cellular_power or 0)
            self.weight, self.price, self.reward = terms[0][links], terms[1][links] * most, terms[2][links].sum()
        self.gain /= network.noise
        self.own = self.gain.diagonal().copy()
        self.cross = self.gain - np.diag(self.own)

    def sinr(self, power):
        return power * self.own / (1 + power @ self.cross)

    def rate(self, power):
        """With prices and rewards, if there are any."""
        rates = np.log1p(np.minimum(self.sinr(power), self.max_sinr) / self.gap) / np.log(2)
        return rates @ self.weight - power @ self.price + self.reward

    def value(self, power):
        """−inf where a floor is missed by more than most of the checker's slack."""
        return np.where((self.sinr(power) >= self.floor * (1 - 9e-10)).all(axis=-1), self.rate(power), -np.inf)

    def best(self, is_thorough=False):
        """The best value that is found, and its powers: by sampling, SLSQP and, if thorough, differential evolution."""
        size, random = len(self.own), np.random.default_rng(0)
        if not size:
            return 0.0, np.zeros(0)
        points = 10 ** (random.uniform(-1, 0.3, (600, size)) * random.choice([1, 3, 10], (600, 1)))
        points = np.vstack([points, list(product([0, 1], repeat=size))])
        for _ in range(30):  # towards the floors
            points = np.clip(np.maximum(points, self.floor * (1 + points @ self.cross) / self.own), self.least, 1)
        limits = list(zip(np.log(np.maximum(self.least, 1e-14)), np.zeros(size), strict=True))
        starts = list(points[np.argsort(-self.value(points))[[0, 20]]])
        if self.floor.any():
            rows = (self.floor / self.own)[:, None] * self.cross.T - np.eye(size)
            lowest = linprog(np.ones(size), rows, -self.floor / self.own, bounds=[(low, 1) for low in self.least]).x
            starts += [] if lowest is None else [lowest]
        if is_thorough:
            wide = [(low - 1e-12, high) for low, high in limits]
            loss = lambda y: -np.maximum(self.value(np.clip(np.exp(y.T), self.least, 1)), -1e9)  # noqa: E731
            options = {"vectorized": True, "updating": "deferred", "polish": False}
            starts.append(np.exp(differential_evolution(loss, wide, maxiter=60, seed=0, **options).x))
        has_floor = self.floor > 0
        floors = {"type": "ineq", "fun": lambda y: np.log(self.sinr(np.exp(y))[has_floor] / self.floor[has_floor])}
        unit = abs(self.rate(starts[0]) - self.reward) or 1.0
        for start in list(starts):
            first = np.clip(np.log(np.maximum(start, 1e-14)), *np.transpose(limits))
            constraints = [floors] if has_floor.any() else []
            found = minimize(
                lambda y: -self.rate(np.exp(y)) / unit,
                first,
                method="SLSQP",
                bounds=limits,
                constraints=constraints,
                tol=1e-11,
                options={"maxiter": 40},
            )
            starts.append(np.exp(found.x))
        points = np.clip(np.vstack([points, *starts]), self.least, 1)
        values = self.value(points)
        return values.max(), points[values.argmax()]


def matchings(network):
    fixed = network.fixed_cellular_channel
    return permutations(range(network.num_channels), network.num_cellular) if fixed is None else [tuple(fixed.tolist())]


def best_by_scipy(problem, is_thorough=False):
    """The checker's value for the best allocation that enumerating clusters and SciPy find; None if they find none."""
    network = problem.network
    channels, every = range(network.num_channels), range(network.num_pairs)
    solved, best = {}, (-np.inf,)
    for matching, placed in product(matchings(network), product([*channels, -1], repeat=len(every))):
        keys = [
            (matching.index(q) if q in matching else None, q, tuple(k for k in every if placed[k] == q))
            for q in channels
        ]
        if any(len(key[2]) > problem.cap for key in keys) or (network.must_admit & (np.array(placed) < 0)).any():
            continue
        for key in set(keys) - set(solved):
            solved[key] = Cluster(network, *key, problem.link_terms).best(is_thorough)
        if (total := sum(solved[key][0] for key in keys)) > best[0]:
            best = total, matching, placed, keys
    if best[0] == -np.inf:
        return None
    power, user_power = np.zeros(network.num_pairs), np.zeros(network.num_cellular)
    for user, channel, pairs in best[3]:
        shares = solved[user, channel, pairs][1]
        power[list(pairs)] = network.power_levels[-1] * shares[: len(pairs)]
        if user is not None:
            user_power[user] = max(network.cellular_power * shares[-1], network.min_cellular_power)
    score = problem.check(Allocation(best[1], best[2], power, user_power))
    assert score.feasible, score.violations
    return score.value


class Scip(NamedTuple):
    value: float | None
    bound: float
    is_finished: bool
    seconds: float


def solve_by_scip(network, time_limit, form="product", tolerance=1e-4, objective="sum-rate"):
    """For a network whose users have no choice of channels. `sum-power` is negated, since all are maximised.

    The `form` of a rate is "product", log(1 + s) with s · heard ≤ signal / Γ; or "logs", log(signal / Γ + heard) −
    log(heard); or "both". Which is quickest depends on the network. Every variable has tight limits.
    """
    from pyscipopt import Model, log, quicksum

    model, every, (matching,) = Model(), range(network.num_pairs), matchings(network)
    model.hideOutput()
    model.setParams({"limits/time": time_limit, "limits/gap": tolerance})
    cap = network.max_pairs_per_channel or network.num_pairs
    has_choice = network.num_channels > 1 or network.min_sinr is not None or cap < network.num_pairs
    admitted = [[model.addVar(vtype="B") if has_choice else 1 for _ in every] for _ in range(network.num_channels)]
    rates, powers = defaultdict(float), defaultdict(float)  # of each link, over the channels
    for channel, is_in in enumerate(admitted):
        cluster = Cluster(network, matching.index(channel) if channel in matching else None, channel, every)
        power = [model.addVar(lb=least, ub=1) for least in cluster.least]
        for link, (own, cross) in enumerate(zip(cluster.own, cluster.cross.T, strict=True)):
            loudest, on = 1 + cross.sum(), is_in[link] if link in every else 1
            heard, signal = model.addVar(lb=1, ub=loudest), own / cluster.gap * power[link]
            model.addCons(heard == 1 + quicksum(gain * sent for gain, sent in zip(cross, power, strict=True)))
            if has_choice and link in every:
                model.addCons(power[link] <= on)
            if floor := cluster.floor[link]:
                model.addCons(own * power[link] >= floor * (heard - loudest * (1 - on)))
            index, most = (link, network.power_levels[-1]) if link in every else (-1 - channel, network.cellular_power)
            powers[index, cluster.weight[link]] += most * power[link]
            if objective == "sum-power":
                continue
            rate = model.addVar(lb=0, ub=np.log1p(min(own, cluster.max_sinr) / cluster.gap))
            rates[index] += cluster.weight[link] / np.log(2) * rate
            if form != "logs":
                sinr = model.addVar(lb=0, ub=own / cluster.gap)
                model.addCons(sinr * heard <= signal)
                model.addCons(rate <= log(1 + sinr))
            if form != "product":
                total = model.addVar(lb=1, ub=loudest + own / cluster.gap)
                model.addCons(total == heard + signal)
                model.addCons(rate <= log(total) - log(heard))
        if has_choice:
            model.addCons(quicksum(is_in) <= cap)
    for pair in every if has_choice else ():
        is_required = network.must_admit[pair] or objective == "sum-power"
        model.addCons((int(is_required) <= quicksum(row[pair] for row in admitted)) <= 1)
    counted, value = [link for link in powers if link[1] > 0], model.addVar(lb=None)
    if objective == "sum-rate":
        model.addCons(value <= quicksum(rates.values()))
    elif objective == "sum-power":
        model.addCons(value <= -quicksum(link[1] * powers[link] for link in counted))
    elif objective == "max-min-rate":
        model.addConss([value <= rates[index] for index, _ in counted])
    else:
        consumed = quicksum(powers[link] / network.amplifier_efficiency + network.circuit_power for link in counted)
        model.chgVarLb(value, 0)
        model.addCons(value * consumed <= quicksum(rates.values()))
    model.setObjective(value, "maximize")
    model.optimize()
    value = model.getObjVal() if model.getNSols() else None
    return Scip(value, model.getDualbound(), model.getStatus() != "timelimit", model.getSolvingTime())


def network_at(snr_db, seed, pairs, users, channels, **fields):
    """Rayleigh gains around an SNR, with some weights of 0, and floors that a random allocation may only just meet."""
    random = np.random.default_rng(seed)
    coupling = 10 ** random.uniform(-3, 0)

    def gains(*shape, own=False):
        return 10 ** (snr_db / 10 + random.normal(0, 0.5, shape)) * random.exponential(1 if own else coupling, shape)

    def weights(count):
        return random.choice([0.0, 0.3, 1.0, 1.0, 2.5], count) if random.random() < 0.6 else None

    pair_to_pair = gains(pairs, pairs, channels)
    pair_to_pair[range(pairs), range(pairs)] = gains(pairs, channels, own=True)
    drawn = {
        "pair_to_pair": pair_to_pair,
        "power_levels": [1.0],
        "pair_weight": weights(pairs),
        "num_channels": channels,
    }
    drawn |= {"sinr_gap": random.choice([1.0, 4.0]), "must_admit": random.random(pairs) < random.choice([0, 0.5, 1])}
    if users:
        drawn |= {
            "cellular_power": 1.0,
            "min_cellular_power": random.choice([0, 0, 0.1, 1]),
            "cellular_gain": gains(users, channels, own=True),
            "pair_to_cellular": gains(pairs, users, channels),
            "cellular_to_pair": gains(users, pairs, channels),
            "cellular_weight": weights(users),
            "fixed_cellular_channel": range(users),
        }
    network, placed = Network(**drawn | fields), random.integers(channels, size=pairs)
    of_pairs, of_users = np.zeros(pairs), np.zeros(users)
    for channel in range(channels):
        members = np.flatnonzero(placed == channel)
        cluster = Cluster(network, channel if channel < users else None, channel, members)
        power = np.maximum(10 ** random.uniform(-2, 0, len(cluster.own)), cluster.least)
        sinr = cluster.sinr(power / power.max(initial=0.01))
        of_pairs[members], of_users[channel : channel + 1] = sinr[: len(members)], sinr[len(members) :]
    shares = [[0], [0, 0.1, 0.9], [1 - 1e-6], [1]][random.integers(4)]
    floors = {"min_sinr": of_pairs * random.choice(shares, pairs)}
    return network.replace(**floors | ({"min_cellular_sinr": of_users * random.choice(shares, users)} if users else {}))


FLOORS = ("min_sinr", "min_cellular_sinr")
TERMS = ("rates", "prices", "either sign", "least power", "admission")


def with_terms(network, kind, seed):
    """A problem with random terms of one kind, of the size of the network's rates; with a cap for a third of seeds."""
    random, pairs, users = np.random.default_rng([seed, 1]), network.num_pairs, network.num_cellular
    snr = np.median(network.pair_to_pair.diagonal()) * network.power_levels[-1] / network.noise
    rate = np.log1p(snr / (1 + np.sqrt(snr)))
    price = rate * 10 ** random.uniform(-1, 1.5, pairs + users) * (random.random(pairs + users) < 0.85)
    reward = rate * random.uniform(-1, 1, pairs)
    if kind == "either sign":
        price = np.where(random.random(len(price)) < 0.5, -0.1 * price, price)
    prices = {"pair_price": price[:pairs], "cellular_price": price[pairs:]}
    unweighted = {"pair_weight": 0, "cellular_weight": 0}
    terms = {
        "rates": {},
        "prices": prices,
        "either sign": prices | {"pair_reward": reward},
        "least power": prices | unweighted | {"pair_reward": reward * random.integers(2)},
        "admission": unweighted | {"pair_reward": random.integers(-1, 4, pairs)},
    }[kind]
    # At extreme SNRs, the powers that a floor with no room allows would be set by rounding.
    network = network.replace(**{name: 0.99 * getattr(network, name) for name in FLOORS if network.has(name)})
    if random.random() < 1 / 3:
        network = network.replace(max_sinr=snr ** random.uniform(0.2, 0.8) if snr > 1 else snr * random.uniform(0.2, 2))
    return type("Priced", (SumRateContinuous,), {"terms": lambda self: terms})(network)


def subsets(items, most):
    return (subset for size in range(most + 1) for subset in combinations(items, size))

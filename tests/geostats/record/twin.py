"""The default model as docs/model.md states it, with dense matrices and the page's own numbers."""

import numpy as np
from scipy import stats
from scipy.spatial.distance import cdist

SCORES = np.arange(-6, 7) * stats.norm.ppf(0.95) / 3
NORMAL_SIZE = np.sqrt(2 / np.pi)


def size_of_t(freedom):
    return stats.t(freedom).expect(abs) / NORMAL_SIZE


def truncated(low, high, mean, variance):
    deviation = np.sqrt(variance)
    ends = np.maximum((low - mean) / deviation, -1000), (high - mean) / deviation
    with np.errstate(invalid="ignore"):  # scipy also works out a skewness
        return stats.truncnorm.stats(*ends, mean, deviation, moments="mv")


def sweep(precision, center, readings, noise, freedom):
    """Improve the imputed values, their variances and the noise factors of some readings."""
    low, high, value, unsure, factor = readings
    mean = value - precision @ (value - center) / precision.diagonal()
    cavity, bound = 1 / precision.diagonal() - unsure - noise * factor, low < high
    factors = np.exp(np.arange(-3.0, 24.0))[:, None]
    spread = np.sqrt(cavity + noise * factors)
    between = stats.norm.cdf(high, mean, spread) - stats.norm.cdf(low, mean, spread)
    prior = stats.invgamma.pdf(factors, freedom / 2, scale=freedom / 2) * factors
    pull = np.where(bound, between, stats.norm.pdf(value, mean, spread)) * prior / spread**2
    factor = factor**0.4 * np.average(factors + 0 * pull, axis=0, weights=pull) ** 0.6
    value, unsure, before = value.copy(), unsure.copy(), (cavity + noise * factor)[bound]
    tilted_mean, after = truncated(low[bound], high[bound], mean[bound], before)
    weight = 0.6 * (1 / after - 1 / before) + 0.4 / unsure[bound]
    value[bound] = (0.6 * (tilted_mean / after - mean[bound] / before) + 0.4 * value[bound] / unsure[bound]) / weight
    unsure[bound] = 1 / weight
    return low, high, value, unsure, factor


class InTime:
    """Every well in every period is one row of a dense covariance."""

    def __init__(self, points, low, high, guess, model):
        self.model, self.shape, self.read = model, guess.shape, np.isfinite(guess).reshape(-1)
        self.medians, self.apart = np.nanmedian(guess, axis=0), cdist(points, points)
        self.free = 100 * (np.nanvar(guess) + model.noise + model.own_drift)
        self.low, self.high = low, high
        self.center = np.tile(self.medians, len(guess))
        self.well = np.tile(np.arange(len(points)), len(guess))[self.read]
        self.steps_before = np.tril(np.ones((len(guess), len(guess) - 1)), -1)
        off_median, self.step_factor = np.zeros(guess.shape), np.full(guess[1:].shape, 5 / 6)
        for well, record in enumerate(guess.T):
            read = np.flatnonzero(np.isfinite(record))
            after_last = np.interp(self.silence(read[-1]), [0, 1], record[read[-2:]])
            padded = [record[read[1]], *record[read], after_last]
            running = (
                np.array([np.median(padded[at : at + 3]) for at in range(read.size)]) if read.size > 2 else record[read]
            )
            off_median[read, well] = record[read] - running
            for start, end, jump in zip(read, read[1:], np.diff(running), strict=False):
                self.step_factor[start:end, well] += jump**2 / (end - start) / model.own_drift / 6
        low, high, guess, off_median = (own.reshape(-1)[self.read] for own in (low, high, guess, off_median))
        self.readings = low, high, guess, self.free / 100 * (low < high), (5 + off_median**2 / model.noise) / 6
        self.well_factor, self.by_steps = np.ones(len(points)), np.kron(self.steps_before, np.eye(len(points)))

    def silence(self, period):
        counts = self.read.reshape(self.shape).sum(axis=1)
        return min(counts[period + 1 :].sum() / counts.max(), 1)

    def own_steps(self, model):
        return (model.own_drift * self.well_factor * self.step_factor).reshape(-1)

    def prior(self, model):
        """Give the covariances of the walks, and of the rounds."""
        near, periods = np.exp(-self.apart / model.range), self.shape[0]
        alike = np.exp(-np.abs(np.subtract.outer(self.medians, self.medians)) / model.likeness)
        shared = model.network_drift + (model.like_drift + model.wide_drift * near) * alike
        steps = np.kron(np.eye(periods - 1), shared) + np.diag(self.own_steps(model))
        levels = np.kron(np.ones((periods, periods)), self.free * np.eye(len(near)))
        rounds = np.kron(np.eye(periods), model.network_round + model.wide_round * near)
        return levels + self.by_steps @ steps @ self.by_steps.T, rounds

    def noise(self, model):
        return model.noise * self.well_factor[self.well] * self.readings[4]

    def of_readings(self, model):
        return sum(self.prior(model))[np.ix_(self.read, self.read)] + np.diag(self.noise(model) + self.readings[3])

    def log_likelihood(self, model):
        return stats.multivariate_normal.logpdf(self.readings[2], self.center[self.read], self.of_readings(model))

    def settle(self):
        for count in range(10):
            precision, noise = np.linalg.inv(self.of_readings(self.model)), self.noise(self.model)
            weights, well_factor = precision @ (self.readings[2] - self.center[self.read]), self.well_factor.copy()
            by_steps, step_factor = self.by_steps[self.read], self.step_factor
            if count >= 2:
                for well in range(well_factor.size):
                    own = (by_steps * self.own_steps(self.model) @ by_steps.T + np.diag(noise)) * (self.well == well)
                    well_factor[well] = (5 + well_factor[well] * weights @ own @ weights) / (
                        5 + np.sum(precision * own)
                    )
                information = np.maximum(np.diag(by_steps.T @ precision @ by_steps), 1 / self.free)
                seen, usual = (
                    weights @ by_steps / information,
                    np.tile(self.model.own_drift * self.well_factor, len(step_factor)),
                )
                as_readings = seen, seen, seen, 0 * seen, step_factor.reshape(-1)
                step_factor = sweep(np.diag(information), 0, as_readings, usual, 5)[4].reshape(step_factor.shape)
            usual = self.model.noise * self.well_factor[self.well]
            self.readings = sweep(precision, self.center[self.read], self.readings, usual, 5)
            self.well_factor, self.step_factor = well_factor, step_factor
        walks, rounds = self.prior(self.model)
        precision = np.linalg.inv(self.of_readings(self.model))
        weights, true = precision @ (self.readings[2] - self.center[self.read]), walks + rounds
        self.true = (self.center + true[:, self.read] @ weights).reshape(self.shape)
        self.covariance = true - true[:, self.read] @ precision @ true[self.read]
        self.of_walks = walks - walks[:, self.read] @ precision @ walks[self.read]
        self.shown_noise, self.factor = np.zeros(self.shape), np.ones(self.shape)
        self.shown_noise.reshape(-1)[self.read] = self.noise(self.model) * weights
        self.factor.reshape(-1)[self.read] = self.readings[4]
        unusual = self.shown_noise * np.maximum(1 - 1 / (self.factor * self.well_factor), 0)
        self._carry_last_words(unusual, self._bear_out())
        return self

    def _bear_out(self):
        """Move the part of a reading's excess that its neighbors share into its true value."""
        excess = self.shown_noise * np.maximum(1 - 1 / self.factor, 0)
        squared = self.apart**2 + np.diag(np.full(len(self.apart), np.inf))
        weights = (1 + squared / (np.sort(squared, axis=0)[:3].mean(axis=0) + 1e-6 * self.apart.max() ** 2)) ** -2
        around = excess @ weights / (self.read.reshape(self.shape) @ weights + 0.25)
        support = np.divide(around, excess, out=np.zeros(self.shape), where=excess != 0).clip(0)
        real = excess * (1 - np.exp(-((support / 0.1) ** 2)))
        self.true, self.shown_noise, self.excess = self.true + real, self.shown_noise - real, excess - real
        self.undecided = real**2 @ weights / (self.read.reshape(self.shape) @ weights + 0.25)
        return real

    def _carry_last_words(self, unusual, shared):
        unusual = np.where(abs(unusual) > abs(shared), unusual - shared, 0)
        for well, present in enumerate(self.read.reshape(self.shape).T):
            read, low, high = np.flatnonzero(present), self.low[:, well], self.high[:, well]
            if (low == high).any():
                last = np.flatnonzero(low == high)[-1]
                word = unusual[last, well]
                for later in read[read > last]:
                    room = low[later] - self.true[later, well], high[later] - self.true[later, well]
                    word = np.clip(word, min(room[0], 0), max(room[1], 0))
                word *= self.silence(last)
                self.true[last:, well] += word
                self.shown_noise[last, well] -= word
                for part in (self.excess, unusual):
                    part[last:, well] -= np.sign(part[last:, well]) * np.minimum(abs(word), abs(part[last:, well]))
            at_ends = abs(unusual[read, well]) * np.isin(read, read[[0, -1]])
            self.undecided[:, well] += ~present * (np.interp(range(present.size), read, at_ends) / 2) ** 2

    def variance_of(self, over_periods, covariance):
        summing = np.kron(over_periods, np.eye(self.shape[1]))
        return np.diag(summing @ covariance @ summing.T)


class Twin:
    """The whole model, for a flat network with three positions or more in which every period has a sample."""

    def __init__(self, data, model):
        self.data, self.model, self.points = data, model, np.column_stack([data.x, data.y])
        forward, below, variogram = model.transform.forward, data.censored == 1, model.variogram
        self.high = forward(data.values)
        self.low = np.where(below, forward(0.01 * np.nanmin(data.values)) if data.from_zero else -np.inf, self.high)
        self.guess = forward(np.where(below & data.from_zero, data.values / 2, data.values))
        time = self.time = InTime(self.points, self.low, self.high, self.guess, model.in_time).settle()
        periods, self.never = len(data.values), ~(data.present & ~below).any(axis=0)
        self.departure = time.true - time.true.mean(axis=0)
        top = np.where(self.never, np.nanmin(self.high - self.departure, axis=0), time.true.mean(axis=0))
        bottom, unsure = (
            np.where(self.never, -np.inf, top),
            time.variance_of(np.full(periods, 1 / periods), time.of_walks),
        )
        unsure, guess = unsure * ~self.never, np.nanmedian(self.guess, axis=0).clip(bottom, top)
        levels = bottom, top, guess, variogram.sill * self.never, np.ones(top.size)
        for count in range(9):
            self.noise = variogram.nugget * levels[4] + levels[3] + unsure
            matrix = self.covariances(self.points) + np.diag(self.noise) + 100 * (variogram.sill + unsure.mean())
            if count < 8:
                levels = sweep(np.linalg.inv(matrix), top.mean(), levels, variogram.nugget, 8)
        self.levels, self.columns = levels, levels[2] + self.departure
        self._leave_out()
        self._at_wells()
        self._spread()

    def covariances(self, points):
        east, north = (np.subtract.outer(self.points[:, axis], points[:, axis]) for axis in (0, 1))
        return self.model.variogram.sill - self.model.variogram.semivariance(east, north)

    def kriging(self, points, wells=slice(None)):
        """Give the weights of some wells, and the variance of a new reading."""
        among = (self.covariances(self.points) + np.diag(self.noise))[wells][:, wells]
        system = np.block([[among, np.ones((len(among), 1))], [np.ones(len(among)), 0]])
        right = np.vstack([self.covariances(points)[wells], np.ones(len(points))])
        weights = np.linalg.solve(system, right)
        return weights[:-1], self.model.variogram.sill - np.sum(weights * right, axis=0) + self.model.in_time.noise

    def _leave_out(self):
        count = len(self.points)
        self.without, self.variance_without = np.zeros((count, count)), np.zeros(count)
        for well, others in enumerate(~np.eye(count, dtype=bool)):
            weights, variance = self.kriging(self.points[[well]], others)
            self.without[others, well], self.variance_without[well] = weights[:, 0], variance[0]

    def _at_wells(self):
        data, time, model, (bottom, top, level, _, factor), never = (
            self.data,
            self.time,
            self.model,
            self.levels,
            self.never,
        )
        around = self.variance_without - model.in_time.noise + model.variogram.nugget * (factor - 1)
        level, self.unknown, mean = level.copy(), np.zeros(level.size), level @ self.without
        level[never], self.unknown[never] = truncated(bottom[never], top[never], mean[never], around[never])
        measured, bound = data.present & (data.censored == 0), data.censored == 1
        self.shown = time.shown_noise if data.from_zero else time.excess
        value = level + self.departure + self.shown
        value = np.where(bound, value.clip(self.low, self.high), value)
        self.value = np.where(bound & never, np.minimum(value, level + self.departure), value)
        self.true_variance = time.covariance.diagonal().reshape(time.shape)
        variance = np.where(never, self.unknown, self.true_variance)
        of_reading = variance + (model.in_time.noise * time.well_factor + time.undecided) * size_of_t(5) ** 2
        deviation = np.sqrt(np.where(measured, variance * (not data.from_zero), of_reading))
        self.deviation = np.where(bound, np.minimum(deviation, (self.high - self.value) / 3), deviation)
        if not data.from_zero:
            cut = np.sqrt(truncated(self.low[bound], self.high[bound], self.value[bound], of_reading[bound])[1])
            cut = np.maximum(cut, np.minimum(self.high - self.value, abs(time.excess))[bound] / 2)
            self.value[bound], self.deviation[bound] = np.minimum(self.value[bound], self.high[bound] - 2 * cut), cut

    def distances(self, points):
        longest = self.model.variogram.longest
        return cdist(*(own @ longest.axes.T * np.sqrt(longest.ratio) for own in (self.points, points)))

    def local_sizes(self, sizes, model_wells):
        """Give the factors on kriging's deviation around each well, with it and without it."""
        count, sizes = sizes.size, sizes / NORMAL_SIZE
        apart = self.distances(self.points) + np.diag(np.full(count, np.inf))
        ordered = np.sort(apart, axis=1)
        self.reach = np.hypot(ordered[:, :6].mean(axis=1), 0.05 * np.median(ordered[:, :6].mean(axis=1)))
        width = (np.mean(ordered[:, :3] ** 2, axis=1) + (self.reach / 100) ** 2)[:, None]
        weights = np.maximum((1 + apart**2 / width) ** -2 - (1 + ordered[:, 16:17] ** 2 / width) ** -2, 0)
        wells = weights.sum(axis=1) ** 2 / np.sum(weights**2, axis=1)
        total = wells * (weights @ sizes) / weights.sum(axis=1) + 2 * (sizes.sum() + model_wells) / (
            count + model_wells
        )
        return np.sqrt(1 + 5 / count) * np.array([(total + sizes) / (wells + 3), total / (wells + 2)])

    def _spread(self):
        present, count = self.data.present, len(self.points)
        errors = self.value + self.time.shown_noise - self.shown - self.columns @ self.without
        errors = np.where(present, 8 * np.tanh(errors / np.sqrt(self.variance_without) / 8), np.nan)
        sizes = np.nanmean(np.sqrt(errors**2 + self.unknown / self.variance_without), axis=0)
        self.factor, without = self.local_sizes(sizes, 1)
        scaled = (errors / without)[present] * np.sqrt(1 + 5 / count)
        found = np.mean(
            [np.quantile(scaled, stats.norm.cdf(SCORES + step), method="hazen") for step in (-0.3, 0, 0.3)], 0
        )
        self.tails = (count * found + 25 * stats.t(8).ppf(stats.norm.cdf(SCORES)) / size_of_t(8)) / (count + 25)

    def local_part(self, points):
        """Give the wells' share, and a function that carries offsets, given as (periods, wells), to the points."""
        apart = self.distances(points) / self.reach[:, None]
        pull = np.maximum(1 - apart, 0) ** 2 / (apart**2 + 1e-14)
        share = pull.sum(axis=0) / (pull.sum(axis=0) + 81)
        read_by_then = np.cumsum(self.data.present, axis=0)
        in_record = (read_by_then > 0) & (self.data.present | (read_by_then < read_by_then[-1]))
        among = self.distances(self.points) / self.reach[:, None]
        never_together = self.data.present.T.astype(int) @ self.data.present == 0
        of_successors = never_together * np.maximum(1 - among.T, 0) ** 2 / (among.T**2 + 1e-14)
        replaced = ~in_record * (self.data.present @ of_successors * 0.03**2) ** 2
        trust = 1 / (1 + self.true_variance * ~self.data.present / self.model.variogram.nugget + replaced)
        return share, lambda offsets: share * ((trust * offsets) @ pull) / (trust @ pull + 1e-300)

    def _limited(self, values):
        transform, stated, count = self.model.transform, self.guess, len(self.points)
        typical = np.nanmedian(self.data.values)
        least = transform.forward(1.35 * typical) - transform.forward(typical)
        lowest, highest = (
            (self.value + side * self.deviation).clip(np.nanmin(stated), np.nanmax(stated)) for side in (-2, 2)
        )
        for period in range(len(stated)):
            around, own = slice(max(period - 2, 0), period + 3), values[:, period]
            low, high = np.minimum(lowest, self.value)[around].min(), np.maximum(highest, self.value)[around].max()
            margin, factor = 3 * np.hypot(high - max(low, np.nanmin(stated)), least) / count**0.75, 2 + 8 / count
            above = min(margin, max(transform.forward(factor * transform.inverse(high)) - high, least))
            below = min(margin, max(low - transform.forward(factor * min(transform.inverse(low), 0)), least))
            own[:] = np.where(own > high, high + above * np.tanh((own - high) / above), own)
            own[:] = np.where(own < low, low - below * np.tanh((low - own) / below), own)
        return np.maximum(
            values, transform.forward(np.nanmin(self.data.values) * stats.norm.cdf(SCORES))[:, None, None]
        )

    def quantiles(self, points):
        """Give the quantiles at `SCORES`, as (scores, periods, points)."""
        (weights, variance), (at_wells, _) = self.kriging(points), self.kriging(self.points)
        share, carried = self.local_part(points)
        between = np.exp(np.log(self.factor) @ weights) * np.sqrt(variance)
        center = self.columns @ weights + carried(self.value - self.columns @ at_wells)
        unsure = np.sqrt(self.true_variance) * ~self.never
        unsure = unsure @ weights + carried(self.deviation - unsure @ at_wells)
        deviation = np.sqrt((1 - share**32) * between**2 + unsure**2)
        values = (
            center + self.tails[6] * between * (1 - share) + (self.tails - self.tails[6])[:, None, None] * deviation
        )
        return self.model.transform.inverse(self._limited(values) if self.data.from_zero else values)

    def change_error(self, points, start, end):
        """Give the error of a change on the model's scale."""
        step = np.eye(len(self.value))[end] - np.eye(len(self.value))[start]
        (weights, variance), (share, carried) = self.kriging(points), self.local_part(points)
        errors = step @ (self.columns - self.columns @ self.without)
        factor, _ = self.local_sizes(np.abs(errors) / np.sqrt(self.variance_without), 0)
        of_wells = np.sqrt(self.time.variance_of(step, self.time.covariance)) @ weights
        return np.sqrt(
            of_wells**2 + (factor @ weights * (1 - share)) ** 2 * variance + (step @ carried(self.shown)) ** 2
        )

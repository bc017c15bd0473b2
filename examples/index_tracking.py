"""
Tracking an index with a few stocks
===================================

Find the long-only portfolio of eight stocks whose returns follow an index of sixty most closely.

The weights may not be negative, must add up to 1, and are capped at 15%. These constraints hold
inside the search, so the portfolio is the best one that keeps to them. The market is simulated.
Needs pandas and matplotlib.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_qccm import BestSubsetRegressor

# %%
# Each stock's weekly return has a part from the market, one from its sector, and one of its own.
random = np.random.default_rng(0)
n_weeks, n_stocks, n_sectors = 312, 60, 6
market = random.normal(0.001, 0.02, (n_weeks, 1)) * random.uniform(0.6, 1.4, n_stocks)
sectors = random.normal(0, 0.015, (n_weeks, n_sectors))[:, np.arange(n_stocks) % n_sectors]
own = random.normal(0, 0.025, (n_weeks, n_stocks))
returns = pd.DataFrame(market + sectors + own).add_prefix("stock ")
index = returns @ random.dirichlet(np.ones(n_stocks))

# %%
# Choose on the first four years, and keep the last two for a test. A portfolio has no intercept.
past, future = slice(0, 208), slice(208, None)
model = BestSubsetRegressor(
    8, positive=True, coef_bounds=(None, 0.15), coef_sum=1, fit_intercept=False
).fit(returns[past], index[past])

weights = pd.Series(model.coef_, returns.columns)[model.support_]
print(weights.round(4).to_string())
print(f"Status: {model.status_}")
print(f"Verified: {bool(model.certificate_.verify(returns[past], index[past]))}")
errors = index - model.predict(returns)
print(f"Weekly tracking error: {errors[past].std():.2%} then, {errors[future].std():.2%} later")

# %%
# The error is larger in the test years, because the search picks what fits the past best.
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.plot((1 + index).cumprod(), label="index")
left.plot((1 + model.predict(returns)).cumprod(), label="eight stocks")
left.axvline(future.start, color="grey", linestyle=":", label="end of the fit")
left.set(xlabel="week", ylabel="value of 1 invested")
left.legend()
right.barh(weights.index, weights)
right.set(xlabel="weight")
figure.savefig("index_tracking.png", dpi=130)

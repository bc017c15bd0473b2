"""
Features that differ in price
=============================

Find the cheapest set of measurements that fits well enough, and the best for each budget.

The data is the diabetes table of Efron, Hastie, Johnstone and Tibshirani, as scikit-learn ships it.
The prices are made up. Needs pandas and matplotlib.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor

X, y = load_diabetes(return_X_y=True, as_frame=True)

# %%
# One blood test gives all five lipid values, so they are a group, which is paid for once. Age and
# sex are not named, and cost 1 each.
groups = {"lipids": ["s1", "s2", "s3", "s4", "s5"]}
prices = {"bmi": 5, "bp": 10, "s6": 40, "lipids": 120}

# %%
# It takes two measurements to keep three quarters of the fit. A count prefers the pair that fits
# best, which needs the blood test. With prices, blood pressure takes its place.
fewest = MinCardinalityRegressor(0.25, feature_groups=groups).fit(X, y)
cheapest = MinCardinalityRegressor(0.25, feature_groups=groups, feature_costs=prices).fit(X, y)
print(f"Fewest: {', '.join(fewest.selected_groups_)}")
print(cheapest.summary())
print(f"Verified: {bool(cheapest.certificate_.verify(X, y))}")

# %%
# With costs, an integer size is a budget. Asking for just less than the last model cost gives
# every model that is the best for some budget.
models, budget = [], sum(prices.values()) + 2
while budget > 0:
    model = BestSubsetRegressor(budget, feature_groups=groups, feature_costs=prices).fit(X, y)
    models.append(model)
    budget = model.certificate_.cost - 1

costs, fits = [m.certificate_.cost for m in models], [m.score(X, y) for m in models]
figure, ax = plt.subplots(layout="constrained")
ax.step(costs[::-1], fits[::-1], "o-", where="post")
ax.set(xscale="log", xlabel="Budget", ylabel="Best R² within the budget")
figure.savefig("feature_costs.png")

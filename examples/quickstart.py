"""
Quick start
===========

Find the fewest features that keep 95% of the fit to the diabetes data, and check the proof.

The data, from Efron, Hastie, Johnstone and Tibshirani, comes with scikit-learn. It has ten
measurements of 442 patients, and the progress of their disease a year later.
"""

from sklearn.datasets import load_diabetes

from sklearn_qccm import MinCardinalityRegressor

diabetes = load_diabetes()
X, y = diabetes.data, diabetes.target

model = MinCardinalityRegressor(tolerance=0.05).fit(X, y)

# %%
# This X is an array, so the names come from the data set. On a data frame, ``model.summary()``
# prints such a table with the frame's own names.
names = model.get_feature_names_out(diabetes.feature_names)
print(f"Chosen: {len(names)} of {model.n_features_in_} features ({model.status_})")
for name, coef in zip(names, model.coef_[model.support_], strict=True):
    print(f"  {name:<10}{coef:8.1f}")
print(f"  {'intercept':<10}{model.intercept_:8.1f}")
print(f"R^2: {model.score(X, y):.3f}\n")

# %%
# The certificate is the proof that no smaller subset will do. `verify` checks it against the data,
# without searching again.
print(model.certificate_)
verdict = model.certificate_.verify(X, y)
print("Verified:", verdict.valid)
if not verdict:
    raise SystemExit(verdict.reason)

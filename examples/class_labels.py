"""
Features for a classifier
=========================

Select the features that best separate the classes, and pass them to any classifier.

The search is exact for Pillai's trace, which measures how far apart the classes' means are. It does
not promise the best classifier. The data is scikit-learn's copy of the wine table of Forina and
others: 13 measurements on wines from three cultivars. Needs pandas and matplotlib.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_qccm import BestSubsetRegressor, DiscriminantSelector

wine = load_wine(as_frame=True)
X, y = wine.data, wine.target_names[wine.target]  # The labels are text.

selector = DiscriminantSelector(BestSubsetRegressor(2)).fit(X, y)
print(f"Chosen: {', '.join(selector.selected_features_)}")
print(f"Pillai's trace: {selector.pillai_trace_:.3f} of at most 2")
print(f"Verified: {bool(selector.certificate_.verify(X, y))}")

# %%
# ``SelectKBest`` judges each feature alone, so its two may say the same thing twice. Here both
# selectors stand before a logistic regression, and choose again in each fold.
figure, panels = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for panel, step in zip(panels, [selector, SelectKBest(k=2)], strict=True):
    pipeline = make_pipeline(step, StandardScaler(), LogisticRegression())
    loss = -cross_val_score(pipeline, X, y, scoring="neg_log_loss").mean()
    print(f"{type(step).__name__}: held-out log loss {loss:.3f}")

    first, second = step.fit(X, y).get_feature_names_out()
    for label, rows in X.groupby(y):
        panel.scatter(rows[first], rows[second], s=14, label=label)
    panel.set(title=type(step).__name__, xlabel=first, ylabel=second)
panels[0].legend()
figure.savefig("class_labels.png", dpi=130)

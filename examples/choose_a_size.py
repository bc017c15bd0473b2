"""Choose the number of features for the diabetes data: by a criterion, or by cross-validation.

Needs pandas and matplotlib. Saves choose_a_size.png in the current directory.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_diabetes

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressorCV
from sklearn_qccm.plot import FitCurveDisplay, ToleranceCurveDisplay

X, y = load_diabetes(return_X_y=True, as_frame=True)

models = {size: BestSubsetRegressor(size).fit(X, y) for size in (3, "aic", "bic", "ebic")}
models["cv"] = MinCardinalityRegressorCV(one_standard_error=True).fit(X, y)
for name, model in models.items():
    checked = model.certificate_.verify(X, y).checked
    print(f"{name}: {', '.join(model.selected_features_)} (checked: {', '.join(checked)})")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
FitCurveDisplay.from_estimator(models["bic"], X, y, metric="bic", ax=left)
ToleranceCurveDisplay.from_estimator(models["cv"], ax=right)
figure.savefig("choose_a_size.png", dpi=130)

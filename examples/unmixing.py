"""
Spectral unmixing
=================

Find which few materials, of a library of 150, make up some measured spectra, and in what shares.

Shares cannot be negative and add up to 1. The library has more spectra than there are bands, and
they overlap, so without those constraints many wrong mixtures would fit as well. The spectra are
simulated. Needs matplotlib.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_qccm import MinCardinalityRegressor

# %%
# Each material has four absorption peaks. Three samples mix the same four materials.
random = np.random.default_rng(0)
n_bands, n_materials, noise = 80, 150, 0.004
bands = np.linspace(0, 1, n_bands)
height, middle, width = random.uniform([0.2, 0, 0.03], [1, 1, 0.2], (n_materials, 4, 3)).T
library = (height * np.exp(-(((bands[:, None, None] - middle) / width) ** 2))).sum(axis=1)

present = np.sort(random.choice(n_materials, 4, replace=False))
shares = random.dirichlet(np.full(4, 3.0), size=3)
samples = library[:, present] @ shares.T + random.normal(0, noise, (n_bands, 3))

# %%
# The instrument's noise is known, so ask for the fewest materials that fit to a little above it.
# A y with three columns gets one set of materials, and shares of its own for each sample.
model = MinCardinalityRegressor(
    1.2 * noise, tolerance_type="rmse", positive=True, coef_sum=1, fit_intercept=False
).fit(library, samples)

print(f"Present: {present.tolist()}")
print(f"Found: {model.selected_features_.tolist()} ({model.status_})")
print(f"Largest error in a share: {np.abs(model.coef_[:, present] - shares).max():.3f}")
print(f"Verified: {bool(model.certificate_.verify(library, samples))}")

# %%
# The first sample, and each material's part of it.
figure, axes = plt.subplots(figsize=(8, 4), layout="constrained")
chosen = model.selected_features_
labels = [f"material {j}: {model.coef_[0, j]:.0%}" for j in chosen]
axes.stackplot(bands, (library[:, chosen] * model.coef_[0, chosen]).T, labels=labels, alpha=0.7)
axes.plot(bands, samples[:, 0], "k.", label="measured")
axes.set(xlabel="wavelength (scaled)", ylabel="absorbance")
axes.legend()
figure.savefig("unmixing.png", dpi=130)

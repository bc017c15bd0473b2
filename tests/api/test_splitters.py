"""What cross-validation passes to its splitter."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.model_selection import GroupKFold, KFold
from sklearn.pipeline import make_pipeline
from support.designs import correlated

from sklearn_qccm import MinCardinalityRegressorCV as CV

X, y = correlated(0, 60, 6)


def test_the_splitter_decides_which_metadata_it_gets():
    sites = np.arange(60) % 3
    expected = CV([0.1], cv=GroupKFold(3)).fit(X, y, groups=sites).mse_path_
    with config_context(enable_metadata_routing=True):
        model = CV([0.1], cv=GroupKFold(3).set_split_request(groups="site"))
        assert np.array_equal(make_pipeline(model).fit(X, y, site=sites)[-1].mse_path_, expected)
        with pytest.raises(TypeError, match="groups"):
            make_pipeline(CV([0.1], cv=KFold(3))).fit(X, y, groups=sites)
        once = CV([0.1], cv=GroupKFold(3).split(X, y, sites)).fit(X, y, np.ones(60))
        assert np.allclose(once.mse_path_, expected)
    with pytest.raises(TypeError, match="site"):
        CV().fit(X, y, site=sites)


def test_the_splitter_gets_the_callers_x():
    class Recording(KFold):
        def split(self, X, y=None, groups=None):
            self.given = X
            return super().split(X)

    rows, splitter = X.tolist(), Recording(3)
    CV([0.1], cv=splitter).fit(rows, y)
    assert splitter.given is rows

"""DiscriminantCertificate."""

from dataclasses import fields, replace
from typing import Any, Self

from .._certificate.certificate import Certificate
from .._certificate.claim import OTHER_TARGET_TYPE, Verdict, no_bound
from .._inputs.vectors import read_weights
from .labels import learn_codings, read_labels, whitened_indicators


class DiscriminantCertificate(Certificate):
    """The `Certificate` of a `DiscriminantSelector`, which is checked against class labels.

    Its claim is about the regression on the whitened class indicators. `verify` derives those from
    the labels and the weights that it is given, and takes nothing about them from the fit. Read a
    saved one with this class's `load`.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_qccm import DiscriminantCertificate, DiscriminantSelector
    >>> X, y = load_wine(return_X_y=True)
    >>> text = DiscriminantSelector().fit(X, y).certificate_.to_json()
    >>> DiscriminantCertificate.from_json(text).verify(X, y).status
    'confirmed'
    """

    _checks_targets = "classes"

    @classmethod
    def _of(cls, certificate: Certificate) -> Self:
        stated = {field.name: getattr(certificate, field.name) for field in fields(cls)}
        return replace(cls(**stated), _target_type=cls._checks_targets)

    def verify(self, X: Any, y: Any, sample_weight: Any = None, **options: Any) -> Verdict:
        """Check the claim against X and the class labels.

        Parameters
        ----------
        X, y, sample_weight
            As given to `DiscriminantSelector.fit`.
        **options
            `pipeline`, `n_jobs`, `time_limit` and `verbose`, as in `Certificate.verify`.

        Returns
        -------
        Verdict
            True only if the whole claim holds.
        """
        if self._target_type != self._checks_targets:
            return self._mismatch(OTHER_TARGET_TYPE[self._target_type])
        try:
            labels = read_labels(y)
            weights = read_weights(sample_weight, len(labels))
            codings = learn_codings(labels, weights, self.n_features)
        except ValueError as error:
            return self._mismatch(str(error))
        if (n_indicators := sum(len(coding) - 1 for coding in codings)) != self.n_targets:
            return self._mismatch(
                f"y has {n_indicators + len(codings)} classes, but the claim is about "
                f"{self.n_targets + len(codings)}."
            )
        return super().verify(X, whitened_indicators(labels, codings), sample_weight, **options)

    def _mismatch(self, reason: str) -> Verdict:
        return Verdict(False, no_bound(self), reason, _if_false="mismatch")

    def __repr__(self) -> str:
        return f"Discriminant{super().__repr__()}"

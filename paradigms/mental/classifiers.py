"""Classifiers that scikit-learn fits and NumPy runs, so that a model holds arrays and no pickle."""

from typing import Any

import numpy as np

from ...decoding.estimator import Discriminant, Estimator
from ...decoding.model import Arrays
from ...decoding.trials import Ints
from ...protocols.messages import Floats

NEIGHBOURS = 5
TREES = 100


class Svm(Discriminant):
    """One RBF machine for each class against the rest, on shared support vectors."""

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        from sklearn.svm import SVC

        gamma = 1 / (X.shape[1] * (X.var() or 1.0))
        weights, biases = np.zeros((y.max() + 1, len(X))), []
        for label, row in enumerate(weights):
            machine: Any = SVC(gamma=gamma, class_weight="balanced")  # pyright: ignore[reportArgumentType]
            machine.fit(X, y == label)
            row[machine.support_] = machine.dual_coef_[0]
            biases.append(machine.intercept_[0])
        support = weights.any(axis=0)
        return {
            "svm_vectors": X[support],
            "svm_weights": weights[:, support],
            "svm_biases": np.array(biases),
            "svm_gamma": np.array(gamma),
        }

    def logits(self, X: Floats) -> Floats:
        arrays = self.arrays_
        kernel = np.exp(-arrays["svm_gamma"] * _squared_distances(X, arrays["svm_vectors"]))
        return kernel @ arrays["svm_weights"].T + arrays["svm_biases"]


class Forest(Estimator):
    """A random forest, with the nodes of all trees in one table. A leaf is its own child."""

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        from sklearn.ensemble import RandomForestClassifier

        forest: Any = RandomForestClassifier(TREES, class_weight="balanced", random_state=0)
        trees = [estimator.tree_ for estimator in forest.fit(X, y).estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = []
        for root, tree in zip(roots, trees, strict=True):
            pairs = np.stack([tree.children_left, tree.children_right], axis=1)
            children.append(root + np.where(pairs < 0, np.arange(len(pairs))[:, None], pairs))
        return {
            "forest_roots": roots,
            "forest_children": np.concatenate(children),
            "forest_features": np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
            "forest_thresholds": np.concatenate([tree.threshold for tree in trees]),
            "forest_shares": np.concatenate([tree.value[:, 0] for tree in trees]),
        }

    def predict_proba(self, X: Floats) -> Floats:
        arrays, X = self.arrays_, X.astype(np.float32)  # as scikit-learn compares
        nodes = np.tile(arrays["forest_roots"], (len(X), 1))
        while True:
            values = np.take_along_axis(X, arrays["forest_features"][nodes], axis=1)
            right = values > arrays["forest_thresholds"][nodes]
            deeper = arrays["forest_children"][nodes, right.astype(np.intp)]
            if not np.any(deeper > nodes):
                return arrays["forest_shares"][nodes].mean(axis=1)
            nodes = np.maximum(deeper, nodes)  # so that not even a damaged table can loop


class Neighbours(Estimator):
    """The votes of the nearest examples."""

    def _fit(self, X: Floats, y: Ints) -> Arrays:
        return {"knn_examples": X, "knn_classes": np.eye(y.max() + 1)[y]}

    def predict_proba(self, X: Floats) -> Floats:
        nearest = np.argsort(_squared_distances(X, self.arrays_["knn_examples"]))[:, :NEIGHBOURS]
        return self.arrays_["knn_classes"][nearest].mean(axis=1)


def _squared_distances(X: Floats, others: Floats) -> Floats:
    return np.array([np.sum((others - example) ** 2, axis=1) for example in X])


CLASSIFIERS: dict[str, type[Estimator]] = {"svm": Svm, "forest": Forest, "knn": Neighbours}

"""A result's outliers, in a form that compares with a plain list."""


def found(result, when="position"):
    return list(zip(result.outliers[when], result.outliers["type"], strict=True))

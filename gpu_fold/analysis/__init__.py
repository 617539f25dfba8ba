"""Analysis that all model families share: WHAM, jackknife errors, survival curves and checks."""

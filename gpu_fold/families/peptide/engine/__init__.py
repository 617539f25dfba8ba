"""All atoms, on OpenMM. Only `backend` can be imported without it."""

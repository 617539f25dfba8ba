"""All-atom dynamics on OpenMM. Only the module `backend` can be imported without OpenMM."""

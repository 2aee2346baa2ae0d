"""The verification studies. Each runs the real command, and compares it with theory or with tables."""

from . import conduction, convergence, equilibrium, symmetry, tables, waves, wetting

STUDIES = [
    tables.properties,
    equilibrium.flat_interface,
    equilibrium.laplace,
    equilibrium.film,
    waves.waves,
    conduction.conduction,
    conduction.poiseuille,
    convergence.orders,
    convergence.work_precision,
    symmetry.symmetry,
    wetting.contact_angles,
    wetting.slit,
    equilibrium.thread,
]

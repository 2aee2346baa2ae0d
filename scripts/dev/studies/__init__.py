"""The verification studies. Each runs the real command, and compares it with theory or with tables."""

from . import cavities, conduction, contacts, convergence, equilibrium, evaporation, motion, openings, pores, symmetry, tables, waves, wetting

STUDIES = [
    tables.properties,
    tables.measurements,
    equilibrium.water_drop,
    motion.coasting_drop,
    evaporation.coasting_cold_drops,
    motion.falling_drop,
    motion.driven_slug,
    motion.paper_examples,
    equilibrium.flat_interface,
    equilibrium.laplace,
    equilibrium.film,
    evaporation.schrage,
    waves.waves,
    conduction.conduction,
    conduction.poiseuille,
    contacts.slip,
    contacts.kapitza,
    convergence.orders,
    convergence.work_precision,
    symmetry.symmetry,
    wetting.contact_angles,
    wetting.slit,
    equilibrium.thread,
    openings.channels,
    cavities.lid_driven_cavity,
    cavities.heated_cavity,
    openings.tanks,
    openings.arrays,
    openings.interfaces_at_openings,
    pores.imbibition,
    pores.evaporation_front,
    pores.kelvin,
    pores.adsorbing_slit,
]

# These run with the split scheme too.
ALSO_SPLIT = [
    equilibrium.flat_interface,
    equilibrium.laplace,
    equilibrium.film,
    conduction.conduction,
    conduction.poiseuille,
    convergence.orders,
    symmetry.symmetry,
    wetting.contact_angles,
    wetting.slit,
    equilibrium.thread,
]

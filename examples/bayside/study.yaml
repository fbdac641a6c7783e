# Made-up piers, pipes, terrain, tsunami and curves: see README.md.
name: Piers and sewers on failing ground
currency: JPY
seed: 1

datasets:
  earthquakes: {kind: source_model, path: earthquakes.csv}
  terrain: {kind: terrain, path: terrain.geojson}
  flood: {kind: hazard_map, path: flood.geojson}
  piers: {kind: piers, path: piers.csv}
  curves: {kind: fragility_curves, path: curves.csv}
  pipes: {kind: pipes, path: pipes.csv}
  soil: {kind: soil_layers, path: soil.csv}

models:
  sand: {kind: liquefaction, terrain: terrain}
  slopes: {kind: landslide, terrain: terrain}

analyses:
  viaducts:
    kind: viaduct
    piers: piers
    fragility: curves
    sources: earthquakes
    ground: 1.5
    ground_failure: [sand, slopes]
    tsunami: {trench_whole: flood}
    states:
      minor: {severity: 1, repair_ratio: 0.1, days_closed: 2}
      major: {severity: 2, repair_ratio: 1, days_closed: 30}
      collapse: {severity: 3, repair_ratio: 3, days_closed: 90}
    users_loss_per_day: {Bay Viaduct: 20e6, Hill Viaduct: 5e6}
    budgets: [30e6]
    retrofits:
      jackets: {cost: 200000, strength: 1.6}
      grouting: {cause: liquefaction, cost: 400000, prevents: 0.9}
  sewers:
    kind: sewer
    pipes: pipes
    soils: soil
    sources: earthquakes
    ground: 1.5
    ground_failure: [sand]
    sv_m_s_per_gal: 0.002
    tariff_per_m3: 170
    loss_per_person_day: 5000
    retrofits:
      lining: {cause: liquefaction, cost_per_m: 2000, set: {ductility: ductile}}

# Made-up roads, places and prices, with published curves: see README.md.
name: Who is cut off on a peninsula, and what to strengthen (synthetic)
seed: 1
currency: JPY
datasets:
  land: {kind: base_map, path: land.geojson}
  roads: {kind: roads, path: roads.geojson, basis: synthetic}
  places: {kind: sites, path: places.csv, basis: synthetic}
  hubs: {kind: sites, path: hubs.csv, basis: synthetic}
  bridges: {kind: bridges, path: bridges.csv, basis: synthetic}
  shaking: {kind: hazard_map, path: shaking.csv, mw: 7.0, basis: synthetic}
  terrain: {kind: terrain, path: terrain.geojson, basis: synthetic}
  curves: {kind: fragility_curves, library: hazus_road_bridges}
models:
  slides: {kind: landslide, terrain: terrain}
  sand: {kind: liquefaction, terrain: terrain}
analyses:
  cut_off:
    kind: road_recovery
    roads: roads
    shaking: shaking
    places: places
    hubs: hubs
    bridges: bridges
    bridge_curves: curves
    routes:
      hospital_to_cape: {from: [136.90, 32.20], to: [136.93, 32.41]}
    flow_loss_limits: [1]
    retrofits:
      restrainers: {set: {structure: HWB7}, cost_per_m: 900000}
      slopes: {structure: road, strength: 1.5, cost_per_m: 40000}
    budgets: [300000000, 1000000000]
  clearing:
    kind: road_recovery
    roads: roads
    shaking: shaking
    places: places
    hubs: hubs
    crews: 2
    working_days: {median: 3, beta: 0.8}
  all_causes:
    kind: road_recovery
    roads: roads
    shaking: shaking
    ground_failure: [slides, sand]
    places: places
    hubs: hubs
    bridges: bridges
    bridge_curves: curves
    retrofits:
      restrainers: {set: {structure: HWB7}, cost_per_m: 900000}
      slope_works: {cause: landslide, structure: road, prevents: 0.8, cost_per_m: 40000}
      piles: {cause: liquefaction, structure: bridge, prevents: 0.9, cost_per_m: 300000}
    budgets: [1500000000]

# A made-up line, terrain, tsunami and curves: see README.md.
name: Liquefaction, landslides and tsunami on a synthetic railway
currency: JPY
seed: 1

datasets:
  track: {kind: lines, path: track.geojson}
  stations: {kind: stations, path: stations.csv}
  structures: {kind: structures, path: structures.csv}
  states: {kind: damage_states, path: states.csv}
  sites: {kind: sites, path: sites.csv}
  components: {kind: components, path: components.csv}
  earthquakes: {kind: source_model, path: earthquakes.csv}
  terrain: {kind: terrain, path: terrain.geojson}
  flood: {kind: hazard_map, path: flood.geojson}
  land: {kind: base_map, path: land.geojson}

models:
  rail: {kind: aggregate_loss, damage_states: states}
  sand: {kind: liquefaction, terrain: terrain, water_table_m: 2}
  slopes: {kind: landslide, terrain: terrain}

analyses:
  works:
    kind: line_loss
    lines: track
    stations: stations
    structures: structures
    loss_model: rail
    sources: earthquakes
    ground: 1.5
    ground_failure: [sand, slopes]
    tsunami: {trench_whole: flood}
    samples: 1000
    fares_per_day: 30e6
    through_share: 0.5
    damage_correlation: 0.3
    years: 50
    budgets: [300e6]
    retrofits:
      jackets: {structure: viaduct, cost_per_m: 6000, strength: 1.6}
      grouting: {cause: liquefaction, cost_per_m: 30000, prevents: 0.9}
      anchors: {cause: landslide, cost_per_m: 3000, prevents: 0.8}
  factory:
    kind: downtime
    components: components
    sites: sites
    sources: earthquakes
    ground: 1.5
    ground_failure: [sand, slopes]
    tsunami: {trench_whole: flood}
    top: product
    tree:
      product: {any: [building, machines, supplier]}
    loss_per_day: 20e6
    horizon_years: 50
    budgets: [150e6]
    measures:
      anchor_machines: {cost: 30e6, strengthen: {machines: {median: 900}}}
      compact_ground: {cost: 100e6, cause: liquefaction, prevents: 0.9, sites: harbour_works}
      raise_machines: {cost: 60e6, cause: tsunami, strengthen: {machines: {median: 5}}}
  together: {kind: portfolio, losses: [works, factory]}

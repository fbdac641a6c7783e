# A made-up region. Every file here is synthetic: see README.md.
name: A synthetic region
currency: JPY
seed: 1
schedule: {cron: "0 6 * * *"}  # for quakeline serve
thresholds:
  loss_moved: {step: rail_risk, figure: Annual expected loss, percent: 10}

datasets:
  earthquakes: {kind: source_model, path: earthquakes.csv}
  ground: {kind: site_amplification, path: ground.csv}
  railway: {kind: lines, path: railway.geojson}
  statistics: {kind: structure_statistics, path: structure_statistics.csv}
  states: {kind: damage_states, path: damage_states.csv}
  stronger_states: {kind: damage_states, path: retrofitted_states.csv}
  roads: {kind: roads, path: roads.geojson}
  past_shaking: {kind: hazard_map, path: past_shaking.csv}
  past_closures: {kind: closure_records, path: past_closures.csv}
  later_shaking: {kind: hazard_map, path: later_shaking.csv}
  later_closures: {kind: closure_records, path: later_closures.csv}
  landforms: {kind: terrain, path: landforms.csv}
  past_damage: {kind: damage_observations, path: past_damage.csv}
  sites: {kind: sites, path: sites.csv}
  components: {kind: components, path: components.csv}
  piers: {kind: piers, path: piers.csv}
  pier_curves: {kind: fragility_curves, path: pier_curves.csv}
  sections: {kind: track_sections, path: sections.csv}
  pipes: {kind: pipes, path: pipes.csv}
  soil: {kind: soil_layers, path: soil.csv}

models:
  rail_loss: {kind: aggregate_loss, statistics: statistics, damage_states: states}
  stronger_rail: {kind: aggregate_loss, statistics: statistics, damage_states: stronger_states}
  closures:
    kind: closure
    records: past_closures
    roads: roads
    shaking: past_shaking
    observed_until: 2020-06-30 09:00
  closures_by_terrain:
    kind: closure
    description: Both past earthquakes. Name it as a closure_model to forecast with it.
    roads: roads
    terrain: landforms
    earthquakes:
      North-west 2020: {records: past_closures, shaking: past_shaking, observed_until: 2020-06-30 09:00}
      North-east 2023: {records: later_closures, shaking: later_shaking, observed_until: 2023-10-31 14:00}
  hill_fault: {kind: scenario, sources: earthquakes, source: Hill fault, ground: ground}
  factories: {kind: fragility, observations: past_damage, measure: pgv_cm_s}

analyses:
  rail_risk: &rail
    kind: line_loss
    lines: railway
    sources: earthquakes
    ground: ground
    loss_model: rail_loss
    samples: 2000
    confidence: [0.99, 0.995]
  rail_retrofit:
    <<: *rail
    description: The same lines, with their viaducts and bridges jacketed.
    loss_model: stronger_rail
  rail_quake:
    <<: [&one {sources: null, ground: null, shaking: hill_fault}, *rail]
    damage_correlation: 0.5
  road_annual: &roads
    kind: road_recovery
    roads: roads
    sources: earthquakes
    ground: ground
    closure_model: closures
    samples: 500
    flow_loss_limits: [0.2, 0.4]
    routes:
      supply: {from: [136.062, 32.188], to: [136.287, 32.037]}
  road_risk: {<<: [*one, *roads], samples: 20000}
  viaducts: &viaducts
    kind: viaduct
    piers: piers
    fragility: pier_curves
    sources: earthquakes
    ground: ground
    states:
      minor: {severity: 1, repair_ratio: 0.1, days_closed: 2}
      major: {severity: 2, repair_ratio: 1, days_closed: 30}
      collapse: {severity: 3, repair_ratio: 3, days_closed: 90}
    users_loss_per_day: {Bay Viaduct: 20e6, Hill Viaduct: 5e6}
  viaducts_quake: {<<: [*one, *viaducts]}
  trains: &trains
    kind: derailment
    sections: sections
    fragility: pier_curves
    sources: earthquakes
    ground: ground
    levels:
      2: &level
        structure_per_m: 50000
        equipment_per_m: 20000
        equipment_share: 0.5
        days_stopped: 5
        days_stopped_derailed: 15
        cars_destroyed: 1
        cars_repaired: 2
        crew_deaths: 0.1
        passenger_deaths: 1
        injuries: 30
      3: {<<: *level, structure_per_m: 200000}
      4: {<<: *level, structure_per_m: 800000, days_stopped: 60, days_stopped_derailed: 90}
    prices:
      car_destroyed: 250e6
      car_repaired: 125e6
      crew_death: 250e6
      passenger_death: 250e6
      injury: 2e6
      day_stopped: 3e6
  trains_quake: {<<: [*one, *trains]}
  sewers: &sewers
    kind: sewer
    pipes: pipes
    soils: soil
    sources: earthquakes
    sv_m_s_per_gal: 0.002
    tariff_per_m3: 170
    loss_per_person_day: 5000
  sewers_quake: {<<: [*one, *sewers]}
  supply_chain:
    kind: downtime
    components: components
    sites: sites
    shaking: hill_fault
    fragility: factories
    routes:
      delivery: {analysis: road_annual, route: supply, flow_loss_limit: 0.2}
    top: product
    tree:
      product: {any: [plant, parts]}
      plant: {any: [plant_building, plant_machines, grid_power]}
      parts: {any: [supplier, delivery]}
    measures:
      anchor_machines: {cost: 15000000, strengthen: {plant_machines: {median: 1200}}}
      generator: {cost: 20000000, back_up: {grid_power: generator}}
      second_source: {annual_cost: 4000000, back_up: {parts: second_supplier}}
      stock: {annual_cost: 2500000, back_up: {parts: parts_stock}}
    horizon_years: 30
    loss_per_day: 8000000
    target: {days: 30, probability: 0.85, annual_probability: 0.002}
    simulation:
      shaking_sigma_log10: 0.2
      damage_correlation: 0.5
      waits_for: {plant_machines: plant_building}
    annual:
      sources: earthquakes
      ground: ground
      samples: 100000
      event_losses: true
  whole_region:
    kind: portfolio
    losses: [rail_risk, viaducts, trains, sewers, supply_chain]
    samples: 500
  whole_region_quake:
    kind: portfolio
    losses: [rail_quake, viaducts_quake, trains_quake, sewers_quake]
  finance:
    kind: cover
    losses: [rail_risk, supply_chain]
    layers:
      lower: {deductible: 2e9, limit: 6e9, reinstatements: 1, loading: 0.5}
      upper: {deductible: 8e9, limit: 12e9, share: 0.9, reinstatements: 0, loading: 0.8}
    parametric:
      trench_box:
        area: {corners: [[135.5, 30.8], [137, 31.6]]}
        payouts: {8.0: 4e9, 8.5: 6e9}
        deductible: 2e9
        loading: 0.3
      gauge:
        station: {at: [136.17, 32.05], ground: ground, loss_correlation: null}
        payouts: {5.5: 3e9, 6.0: 12e9}
        deductible: 2e9
        loading: 0.3
    options:
      insure: {covers: [lower, upper]}
      by_magnitude: {covers: trench_box}
      by_intensity: {covers: gauge}
      retrofit: {losses: [rail_retrofit, supply_chain], cost: 900e6}
      retrofit_and_insure: {losses: [rail_retrofit, supply_chain], cost: 900e6, covers: [lower, upper]}
    horizon_years: 50

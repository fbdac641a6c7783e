name: Power supply of an office building
currency: JPY
datasets:
  components: {kind: components, path: components.csv}
  sites: {kind: sites, path: sites.csv}
analyses:
  downtime:
    kind: downtime
    components: components
    sites: sites
    top: power
    tree:
      power:
        any: [feed, switchboard, high_voltage, trunk_cable, panels, cooling]
      cooling:
        any: [indoor_unit, cooling_tower, pump, piping, duct, drain]
    measures:
      fix_pump:
        cost: 0
        strengthen:
          pump: {median: 1.5}
          piping: {median: 2.5}
      fix_tower:
        cost: 0
        strengthen:
          cooling_tower: {median: 2.2}
    days: [0, 7, 30]
    curves: {measure: pga_gal, intensities: [100, 200, 300, 400, 500, 750, 1000, 1500]}

name: A supply chain in a Nankai Trough earthquake
currency: JPY
datasets:
  components: {kind: components, path: components.csv}
  sites: {kind: sites, path: sites.csv}
analyses:
  downtime:
    kind: downtime
    components: components
    sites: sites
    top: product
    tree:
      product:
        any: [assembly, part_a, part_b]
      part_a:
        any: [plant_a, material_a]
      part_b:
        any: [plant_b, material_b]
      material_a:
        any: [port]
      material_b:
        any: [supplier]
      assembly:
        any: [assembly_structure, assembly_machines, assembly_power]
      plant_a:
        any: [plant_a_structure, plant_a_machines, plant_a_power]
      plant_b:
        any: [plant_b_structure, plant_b_machines, plant_b_power]
    compare: [port, supplier, plant_a, plant_b, assembly]
    measures:
      second_source:
        cost: 180000000
        back_up: {material_a: second_supplier}
      retrofit_plant_a:
        cost: 150000000
        strengthen:
          plant_a_structure: {median: 877}
          plant_a_machines: {response_factor: 0.5}
      stock_material_a:
        cost: 135000000
        back_up: {material_a: material_a_stock}
      stock_material_b:
        cost: 135000000
        back_up: {material_b: material_b_stock}
      stock_part_a:
        cost: 135000000
        back_up: {part_a: part_a_stock}
      stock_part_b:
        cost: 135000000
        back_up: {part_b: part_b_stock}
    loss_per_day: 5000000
    days: [30, 60, 90]
    target: {days: 60, probability: 0.7}

# Parallel links, a loop, two components, a lone node, and missing and equal coordinates.
graph [
  label "Islands"
  node [ id 10 label "Zürich" Latitude 47.37 Longitude 8.54 ]
  node [ id 11 label "Zürich annex" Latitude 47.37 Longitude 8.54 ]
  node [ id 12 label "Oslo" Latitude 59.91 Longitude 10.75 ]
  node [ id 13 label "Lisbon" Latitude 38.72 Longitude -9.14 ]
  node [ id 14 label "Junction" ]
  node [ id 15 label "Perth" Latitude -31.95 Longitude 115.86 ]
  node [ id 16 label "Hobart" Latitude -42.88 Longitude 147.33 ]
  node [ id 17 label "Alone" Latitude 0 Longitude 0 ]
  edge [ source 10 target 11 ]
  edge [ source 11 target 12 LinkSpeedRaw 4000000.0 ]
  edge [ source 11 target 12 LinkSpeedRaw 2000000.0 ]
  edge [ source 12 target 12 ]
  edge [ source 10 target 14 LinkLabel "OC-3" ]
  edge [ source 14 target 13 ]
  edge [ source 15 target 16 LinkLabel "Undersea cable" ]
]

# Turns `nvmeext health --json` into metrics for node_exporter's textfile collector. Run it with jq -r -f.
def quoted: "\"" + (gsub("\\\\"; "\\\\") | gsub("\""; "\\\"") | gsub("\n"; "\\n")) + "\"";
def labels: "device=\(.name | quoted),serial=\(.serial // "" | quoted)";
def metric($name; $type; value):
  "# TYPE nvmeext_\($name) \($type)",
  (.drives[] | select(.smart) | value as $value | "nvmeext_\($name){\(labels)} \($value)");

"# TYPE nvmeext_verdict gauge",
(.drives[] | ("ok", "worn", "warning", "failing", "unknown") as $verdict
  | "nvmeext_verdict{\(labels),verdict=\"\($verdict)\"} \(if .verdict == $verdict then 1 else 0 end)"),
metric("temperature_celsius"; "gauge"; .smart.temperature | select(. > 0) - 273),
metric("spare_ratio"; "gauge"; .smart | select(.avail_spare + .spare_thresh > 0) | .avail_spare / 100),
metric("endurance_used_ratio"; "gauge"; .smart.percent_used / 100),
metric("media_errors_total"; "counter"; .smart.media_errors)

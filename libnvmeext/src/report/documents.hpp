// Results as JSON, for the command line and the bindings alike. schemas/ describes them.
#pragma once

#include <nvmeext/copy/report.hpp>
#include <nvmeext/device/management.hpp>
#include <nvmeext/device/virtualization.hpp>
#include <nvmeext/snapshot/snapshot.hpp>
#include <nvmeext/spec/lba_status_log.hpp>

#include "base/json.hpp"
#include "report/results.hpp"

namespace nvmeext {

Json to_json(const std::vector<Extent>& extents);
Json to_json(const Progress& progress);
Json to_json(const Report& report);
Json to_json(const FullPlan& plan);
Json to_json(const FullReport& report);
Json to_json(const FullSnapshotInfo& info);
Json to_json(const NamespacePlan& plan);
Json to_json(const ResourcePool& pool);
Json to_json(const VirtualFunction& function);
Json to_json(const VfList& list);
Json to_json(const LbaStatusLog& log);

}  // namespace nvmeext

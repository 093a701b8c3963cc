// The documents of drives and their management.
#include "report/documents.hpp"

#include <nlohmann/json.hpp>

namespace nvmeext {

Json to_json(const NamespacePlan& plan) {
  const NamespaceFields& fields = plan.fields;
  return {{"nsze", fields.nsze},
          {"ncap", fields.ncap},
          {"flbas", fields.flbas},
          {"dps", fields.dps},
          {"nmic", fields.nmic},
          {"anagrpid", fields.anagrpid},
          {"nvmsetid", fields.nvmsetid},
          {"endgid", fields.endgid},
          {"lbstm", fields.lbstm},
          {"block_size", plan.format.block_size},
          {"metadata_size", plan.format.metadata_size},
          {"size_bytes", fields.nsze * plan.format.block_size}};
}

Json to_json(const ResourcePool& pool) {
  return {{"flexible", pool.flexible},
          {"total", pool.total},
          {"assigned", pool.assigned},
          {"primary", pool.primary},
          {"free", pool.free()},
          {"most_per_secondary", pool.most_per_secondary},
          {"granularity", pool.granularity}};
}

Json to_json(const VirtualFunction& function) {
  const SecondaryController& secondary = function.secondary;
  return {{"vf", secondary.vf},
          {"cntlid", secondary.cntlid},
          {"online", secondary.online},
          {"queues", secondary.queues},
          {"interrupts", secondary.interrupts},
          {"pci_address", function.pci_address},
          {"driver", function.driver},
          {"in_use", function.in_use},
          {"nsids", function.nsids}};
}

Json to_json(const VfList& list) {
  Json functions = Json::array();
  for (const VirtualFunction& function : list.functions) {
    functions.push_back(to_json(function));
  }
  return {{"cntlid", list.primary.cntlid},
          {"queues", to_json(list.primary.queues)},
          {"interrupts", to_json(list.primary.interrupts)},
          {"vfs", functions}};
}

Json to_json(const LbaStatusLog& log) {
  Json elements = Json::array();
  for (const LbaStatusElement& element : log.elements) {
    // "descs" has nvme-cli's keys, and so the drive's own 0's based count.
    Json descriptors = Json::array();
    for (const Extent extent : element.extents) {
      descriptors.push_back({{"rslba", extent.slba}, {"rnlb", extent.blocks - 1}});
    }
    elements.push_back({{"neid", element.nsid},
                        {"nlrd", element.whole_namespace ? UINT32_MAX : element.extents.size()},
                        {"ratype", element.ratype},
                        {"descs", descriptors},
                        {"whole_namespace", element.whole_namespace},
                        {"extents", to_json(element.extents)}});
  }
  return {{"lslplen", log.lslplen}, {"nlslne", log.elements.size()},
          {"estulb", log.estulb},   {"has_estimate", log.estulb != UINT32_MAX},
          {"lsgc", log.lsgc},       {"ns_elements", elements}};
}

}  // namespace nvmeext

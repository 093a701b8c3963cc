#include "nvme_cli.hpp"

#include <map>

namespace nvmeext::cli {
namespace {

using Flags = std::vector<ForeignOption>;

Flags create_flags() {
  const std::string zoned = "it is for zoned namespaces, and only those of the NVM Command Set are created";
  const std::string placement = "Flexible Data Placement is not supported";
  return {{{"csi", 'y', "N"}, "", "only namespaces of the NVM Command Set, CSI 0, are created", true},
          {{"azr", 'z'}, "", zoned},
          {{"rar", 'r', "N"}, "", zoned, true},
          {{"ror", 'O', "N"}, "", zoned, true},
          {{"rnumzrwa", 'u', "N"}, "", zoned, true},
          {{"nphndls", 'n', "N"}, "", placement, true},
          {{"phndls", 'p', "LIST"}, "", placement}};
}

/// By command. Our text always has the detail that --verbose and --human-readable ask for.
std::map<std::string, Flags> shared_commands() {
  const ForeignOption verbose{{"verbose", 'v'}};
  const ForeignOption human{{"human-readable", 'H'}};
  const ForeignOption raw{{"raw-binary", 'b'}, "output-format=binary"};
  // -v was --vendor-specific in 2.3.
  const ForeignOption vendor{{"verbose", 'v'}, "vendor-specific"};
  Flags create = create_flags();
  create.push_back(verbose);
  return {{"id-ctrl", {vendor, human, raw}},
          {"nvm-id-ctrl", {verbose}},
          {"id-ns", {vendor, human, raw, {{"force"}, "allocated"}}},
          {"nvm-id-ns", {verbose, {{"uuid-index", 'U', "N"}, "", "a vendor's UUID is never selected", true}}},
          {"cmdset-ind-id-ns", {verbose, human, raw}},
          {"ns-descs", {verbose, raw}},
          {"id-ns-granularity", {verbose}},
          {"list-ns",
           {verbose, {{"csi", 'y', "N"}, "", "the list always has the namespaces of every command set"}}},
          {"list-ctrl", {verbose}},
          {"primary-ctrl-caps", {verbose, human}},
          {"list-secondary",
           {verbose, {{"namespace-id", 'n', "N"}, "", "the list does not depend on a namespace", true}}},
          {"smart-log", {verbose, human, raw}},
          {"error-log", {verbose, raw}},
          {"self-test-log", {verbose}},
          {"device-self-test", {verbose}},
          {"get-lba-status", {verbose}},
          {"lba-status-log", {verbose}},
          {"create-ns", create},
          {"delete-ns", {verbose}},
          {"attach-ns", {verbose}},
          {"detach-ns", {verbose}},
          {"virt-mgmt", {verbose}},
          {"list", {verbose, {{"timeout", 't', "MS"}, "", "the list comes from sysfs", true}}}};
}

}  // namespace

void add_nvme_cli_options(CommandSpec& command) {
  static const auto shared = shared_commands();
  const auto found = shared.find(command.name);
  if (found == shared.end()) {
    return;
  }
  command.foreign = found->second;
  if (!command.operands.empty()) {
    command.options.push_back(
        {.name = "timeout",
         .letter = 't',
         .value = "MS",
         .help =
             "The time limit for each NVMe command. If a command exceeds it, Linux resets the controller"});
  }
}

}  // namespace nvmeext::cli

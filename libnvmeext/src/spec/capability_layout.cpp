// A controller's other pages: CNS 06h and 16h (NVM Command Set), 14h and 15h (Base Specification).
#include "spec/layout.hpp"

namespace nvmeext::layout {
namespace {

constexpr BitField aocs[] = {
    {0, 0, "RALBAS", "Get LBA Status, for allocated blocks"},
};

constexpr BitField crt[] = {
    {0, 0, "VQRS", "Virtual queue resources"},
    {1, 1, "VIRS", "Virtual interrupt resources"},
};

constexpr BitField scs[] = {
    {0, 0, "OLS", "State", "offline|online"},
};

constexpr Field nvm_controller_fields[] = {
    number("vsl", 0, 1, "Verify Size Limit", Unit::pages_log2),
    number("wzsl", 1, 1, "Write Zeroes Size Limit", Unit::pages_log2),
    number("wusl", 2, 1, "Write Uncorrectable Size Limit", Unit::pages_log2),
    number("dmrl", 3, 1, "Dataset Management Ranges Limit"),
    number("dmrsl", 4, 4, "Dataset Management Range Size Limit", Unit::blocks),
    number("dmsl", 8, 8, "Dataset Management Size Limit", Unit::blocks),
    flags("kpiocap", 16, 1, "Key Per I/O Capabilities"),
    number("wzdsl", 17, 1, "Write Zeroes With Deallocate Size Limit", Unit::pages_log2),
    flags("aocs", 18, 2, "Admin Optional Command Support", aocs),
    number("ver", 20, 4, "Version of the NVM Command Set", Unit::version),
    number("lbamqf", 24, 1, "LBA Migration Queue Format"),
};

constexpr Field primary_controller_fields[] = {
    number("cntlid", 0, 2, "Controller Identifier"),
    number("portid", 2, 2, "Port Identifier"),
    flags("crt", 4, 1, "Controller Resource Types", crt),
    number("vqfrt", 32, 4, "VQ Resources Flexible Total"),
    number("vqrfa", 36, 4, "VQ Resources Flexible Assigned to Secondaries"),
    number("vqrfap", 40, 2, "VQ Resources Flexible Allocated to Primary"),
    number("vqprt", 42, 2, "VQ Resources Private Total"),
    number("vqfrsm", 44, 2, "VQ Resources Flexible Secondary Maximum"),
    number("vqgran", 46, 2, "VQ Resources Flexible Preferred Granularity"),
    number("vifrt", 64, 4, "VI Resources Flexible Total"),
    number("virfa", 68, 4, "VI Resources Flexible Assigned to Secondaries"),
    number("virfap", 72, 2, "VI Resources Flexible Allocated to Primary"),
    number("viprt", 74, 2, "VI Resources Private Total"),
    number("vifrsm", 76, 2, "VI Resources Flexible Secondary Maximum"),
    number("vigran", 78, 2, "VI Resources Flexible Preferred Granularity"),
};

constexpr Field secondary_controller_fields[] = {
    number("secondary-controller-identifier", 0, 2, "SCID"),
    number("primary-controller-identifier", 2, 2, "PCID"),
    flags("secondary-controller-state", 4, 1, "SCS", scs),
    number("virtual-function-number", 8, 2, "VFN"),
    number("num-virtual-queues", 10, 2, "NVQ"),
    number("num-virtual-interrupts", 12, 2, "NVI"),
};

constexpr BitField granularity_attributes[] = {
    {0, 0, "GDM", "Descriptors", "one for all formats|one for each format"},
};

constexpr Field granularity_list_fields[] = {
    flags("attributes", 0, 4, "Namespace Granularity Attributes", granularity_attributes),
    number("num-descriptors", 4, 1, "Number of Descriptors", Unit::zero_based),
};

constexpr Field granularity_fields[] = {
    number("namespace-size-granularity", 0, 8, "NSG", Unit::bytes),
    number("namespace-capacity-granularity", 8, 8, "NCG", Unit::bytes),
};

}  // namespace

Table granularity_list() { return granularity_list_fields; }
Table granularity() { return granularity_fields; }
Table nvm_controller() { return nvm_controller_fields; }
Table primary_controller() { return primary_controller_fields; }
Table secondary_controller() { return secondary_controller_fields; }

}  // namespace nvmeext::layout

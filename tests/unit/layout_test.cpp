// Our tables against libnvme's structures, for every field that its version 1.3 has.
#include <set>

#include "spec/layout.hpp"
#include "support/check.hpp"

// Last, because it has macros with common names.
#include <libnvme.h>

using namespace nvmeext;

namespace {

struct Theirs {
  std::string key;
  std::size_t offset;
  std::size_t size;
};

#define AS(key, member) (Theirs{key, offsetof(S, member), sizeof(S::member)})
#define AT(member) AS(#member, member)

void compare(Table table, const std::vector<Theirs>& fields) {
  for (const Theirs& theirs : fields) {
    CAPTURE(theirs.key);
    const auto ours =
        std::find_if(table.begin(), table.end(), [&](const Field& field) { return field.key == theirs.key; });
    REQUIRE(ours != table.end());
    CHECK(ours->offset == theirs.offset);
    CHECK(ours->size == theirs.size);
  }
  std::set<std::string> keys;
  for (const Field& field : table) {
    CHECK(keys.insert(field.key).second);
  }
}

}  // namespace

TEST_CASE("nvme_id_ctrl") {
  using S = nvme_id_ctrl;
  compare(layout::controller(),
          {AT(vid),       AT(ssvid),  AT(sn),        AT(mn),        AT(fr),      AT(rab),    AT(ieee),
           AT(cmic),      AT(mdts),   AT(cntlid),    AT(ver),       AT(rtd3r),   AT(rtd3e),  AT(oaes),
           AT(ctratt),    AT(rrls),   AT(cntrltype), AT(fguid),     AT(crdt1),   AT(crdt2),  AT(crdt3),
           AT(nvmsr),     AT(vwci),   AT(mec),       AT(oacs),      AT(acl),     AT(aerl),   AT(frmw),
           AT(lpa),       AT(elpe),   AT(npss),      AT(avscc),     AT(apsta),   AT(wctemp), AT(cctemp),
           AT(mtfa),      AT(hmpre),  AT(hmmin),     AT(tnvmcap),   AT(unvmcap), AT(rpmbs),  AT(edstt),
           AT(dsto),      AT(fwug),   AT(kas),       AT(hctma),     AT(mntmt),   AT(mxtmt),  AT(sanicap),
           AT(hmminds),   AT(hmmaxd), AT(nsetidmax), AT(endgidmax), AT(anatt),   AT(anacap), AT(anagrpmax),
           AT(nanagrpid), AT(pels),   AT(domainid),  AT(megcap),    AT(sqes),    AT(cqes),   AT(maxcmd),
           AT(nn),        AT(oncs),   AT(fuses),     AT(fna),       AT(vwc),     AT(awun),   AT(awupf),
           AT(icsvscc),   AT(nwpc),   AT(acwu),      AT(ocfs),      AT(sgls),    AT(mnan),   AT(maxdna),
           AT(maxcna),    AT(subnqn), AT(ioccsz),    AT(iorcsz),    AT(icdoff),  AT(fcatt),  AT(msdbd),
           AT(ofcs),      AT(dctype)});
}

TEST_CASE("nvme_id_psd") {
  using S = nvme_id_psd;
  compare(layout::power_state(), {AS("max_power", mp), AT(flags), AS("entry_lat", enlat),
                                  AS("exit_lat", exlat), AS("idle_power", idlp), AS("active_power", actp)});
}

TEST_CASE("nvme_id_ns") {
  using S = nvme_id_ns;
  compare(layout::name_space(),
          {AT(nsze),     AT(ncap),   AT(nuse),   AT(nsfeat), AT(nlbaf),  AT(flbas),  AT(mc),       AT(dpc),
           AT(dps),      AT(nmic),   AT(rescap), AT(fpi),    AT(dlfeat), AT(nawun),  AT(nawupf),   AT(nacwu),
           AT(nabsn),    AT(nabo),   AT(nabspf), AT(noiob),  AT(nvmcap), AT(npwg),   AT(npwa),     AT(npdg),
           AT(npda),     AT(nows),   AT(mssrl),  AT(mcl),    AT(msrc),   AT(nulbaf), AT(anagrpid), AT(nsattr),
           AT(nvmsetid), AT(endgid), AT(nguid),  AT(eui64)});
}

TEST_CASE("nvme_lbaf") {
  using S = nvme_lbaf;
  compare(layout::lba_format(), {AT(ms), AT(ds)});
}

TEST_CASE("nvme_nvm_id_ns") {
  using S = nvme_nvm_id_ns;
  compare(layout::nvm_namespace(), {AT(lbstm), AT(pic)});
}

TEST_CASE("nvme_id_ctrl_nvm") {
  using S = nvme_id_ctrl_nvm;
  compare(layout::nvm_controller(), {AT(vsl), AT(wzsl), AT(wusl), AT(dmrl), AT(dmrsl), AT(dmsl)});
}

TEST_CASE("nvme_id_independent_id_ns") {
  using S = nvme_id_independent_id_ns;
  compare(layout::independent_namespace(), {AT(nsfeat), AT(nmic), AT(rescap), AT(fpi), AT(anagrpid),
                                            AT(nsattr), AT(nvmsetid), AT(endgid), AT(nstat)});
}

TEST_CASE("nvme_primary_ctrl_cap") {
  using S = nvme_primary_ctrl_cap;
  compare(layout::primary_controller(),
          {AT(cntlid), AT(portid), AT(crt), AT(vqfrt), AT(vqrfa), AT(vqrfap), AT(vqprt), AT(vqfrsm),
           AT(vqgran), AT(vifrt), AT(virfa), AT(virfap), AT(viprt), AT(vifrsm), AT(vigran)});
}

TEST_CASE("nvme_secondary_ctrl") {
  using S = nvme_secondary_ctrl;
  compare(layout::secondary_controller(),
          {AS("secondary-controller-identifier", scid), AS("primary-controller-identifier", pcid),
           AS("secondary-controller-state", scs), AS("virtual-function-number", vfn),
           AS("num-virtual-queues", nvq), AS("num-virtual-interrupts", nvi)});
}

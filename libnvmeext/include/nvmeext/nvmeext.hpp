// All of libnvmeext. See libnvmeext(3).
#pragma once

#include <nvmeext/allocation/allocation.hpp>
#include <nvmeext/base/error.hpp>
#include <nvmeext/base/extent.hpp>
#include <nvmeext/base/version.hpp>
#include <nvmeext/copy/copy.hpp>
#include <nvmeext/copy/disk_reader.hpp>
#include <nvmeext/copy/endpoint.hpp>
#include <nvmeext/copy/options.hpp>
#include <nvmeext/copy/report.hpp>
#include <nvmeext/device/controller.hpp>
#include <nvmeext/device/lba_status.hpp>
#include <nvmeext/device/management.hpp>
#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/device/transport.hpp>
#include <nvmeext/device/virtualization.hpp>
#include <nvmeext/open.hpp>
#include <nvmeext/overview.hpp>
#include <nvmeext/snapshot/snapshot.hpp>
#include <nvmeext/spec/command.hpp>
#include <nvmeext/spec/identify.hpp>
#include <nvmeext/spec/lba_status.hpp>
#include <nvmeext/spec/lba_status_log.hpp>
#include <nvmeext/spec/lists.hpp>
#include <nvmeext/spec/management.hpp>
#include <nvmeext/spec/virtualization.hpp>

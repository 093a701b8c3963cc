# shellcheck shell=bash
# Made from the command registry by the build target "manual".
_nvmeext() {
  local cur=${COMP_WORDS[COMP_CWORD]} command=${COMP_WORDS[1]} first=2 options='' offer='' pending=''
  local word node i count=0
  local repeats=0
  local -a operands=()
  local -A values=()
  if [[ $command == vf ]] && ((COMP_CWORD > 2)); then
    command="vf ${COMP_WORDS[2]}" first=3
  fi
  ((COMP_CWORD > 1)) || command=''
  case $command in
    '') options='map clone verify snapshot restore list-snapshots prune list info health scan repair smart-log error-log self-test-log device-self-test id-ctrl nvm-id-ctrl id-ns nvm-id-ns cmdset-ind-id-ns ns-descs id-ns-granularity list-ns list-ctrl decode get-lba-status lba-status-log lba-status-interval create-ns delete-ns attach-ns detach-ns primary-ctrl-caps list-secondary virt-mgmt vf' ;;
    'vf') options='list provision release' ;;
    'map')
      options='--extents --namespace-id --from --allocation --map --partition-map --rate-limit --queue-depth --request-size --progress --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--from]='raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop' [--allocation]='auto lba-status extents scan filesystem' [--map]='@file' [--partition-map]='' [--rate-limit]='' [--queue-depth]='' [--request-size]='' [--progress]='bar json none' [--output-format]='normal json ddrescue bmap' [-o]='normal json ddrescue bmap')
      operands=('@file @device')
      ;;
    'clone')
      options='--namespace-id --from --destination-namespace-id --to --yes --dry-run --allocation --map --partition-map --verify --update --resume --destination-is-zero --sparse --zeroing --fit --allow-block-size-change --drop-metadata --live --consistent --cutover --standby --max-pause --salvage --salvage-map --rate-limit --queue-depth --request-size --progress --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--from]='raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop' [--destination-namespace-id]='' [-N]='' [--to]='raw qcow2 vmdk vdi vhdx vpc qed qcow parallels' [--allocation]='auto lba-status extents scan filesystem' [--map]='@file' [--partition-map]='' [--resume]='@file' [--sparse]='auto always' [--zeroing]='deallocate write-zeroes written' [--cutover]='' [--max-pause]='' [--salvage-map]='@file' [--rate-limit]='' [--queue-depth]='' [--request-size]='' [--progress]='bar json none' [--output-format]='normal json' [-o]='normal json')
      operands=('@file @device' '@file @device')
      ;;
    'verify')
      options='--snapshot --parent --namespace-id --from --destination-namespace-id --to --allocation --map --partition-map --fit --rate-limit --queue-depth --request-size --progress --output-format --json --help'
      values=([--snapshot]='@file' [--parent]='@file' [--namespace-id]='' [-n]='' [--from]='raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop' [--destination-namespace-id]='' [-N]='' [--to]='raw qcow2 vmdk vdi vhdx vpc qed qcow parallels' [--allocation]='auto lba-status extents scan filesystem' [--map]='@file' [--partition-map]='' [--rate-limit]='' [--queue-depth]='' [--request-size]='' [--progress]='bar json none' [--output-format]='normal json' [-o]='normal json')
      operands=('@file @device' '@file @device')
      ;;
    'snapshot')
      options='--namespace-id --from --yes --dry-run --parent --level --threads --allocation --map --partition-map --live --consistent --cutover --standby --max-pause --salvage --salvage-map --rate-limit --queue-depth --request-size --progress --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--from]='raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop' [--parent]='@file' [--level]='' [--threads]='' [--allocation]='auto lba-status extents scan filesystem' [--map]='@file' [--partition-map]='' [--cutover]='' [--max-pause]='' [--salvage-map]='@file' [--rate-limit]='' [--queue-depth]='' [--request-size]='' [--progress]='bar json none' [--output-format]='normal json' [-o]='normal json')
      operands=('@file @device' '@file')
      ;;
    'restore')
      options='--parent --destination-namespace-id --to --yes --dry-run --verify --update --resume --destination-is-zero --sparse --zeroing --fit --allow-block-size-change --drop-metadata --rate-limit --queue-depth --request-size --progress --output-format --json --help'
      values=([--parent]='@file' [--destination-namespace-id]='' [-N]='' [--to]='raw qcow2 vmdk vdi vhdx vpc qed qcow parallels' [--resume]='@file' [--sparse]='auto always' [--zeroing]='deallocate write-zeroes written' [--rate-limit]='' [--queue-depth]='' [--request-size]='' [--progress]='bar json none' [--output-format]='normal json' [-o]='normal json')
      operands=('@file' '@file @device')
      ;;
    'list-snapshots')
      options='--output-format --json --help'
      values=([--output-format]='normal json' [-o]='normal json')
      operands=('@file')
      ;;
    'prune')
      options='--keep-last --keep-hourly --keep-daily --keep-weekly --keep-monthly --dry-run --yes --progress --output-format --json --help'
      values=([--keep-last]='' [--keep-hourly]='' [--keep-daily]='' [--keep-weekly]='' [--keep-monthly]='' [--progress]='bar json none' [--output-format]='normal json' [-o]='normal json')
      operands=('@file')
      repeats=1
      ;;
    'list')
      options='--output-format --json --help'
      values=([--output-format]='normal json' [-o]='normal json')
      operands=()
      ;;
    'info')
      options='--namespace-id --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@file @device')
      ;;
    'health')
      options='--accept-media-errors --output-format --json --help'
      values=([--accept-media-errors]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      repeats=1
      ;;
    'scan')
      options='--namespace-id --from --allocation --map --partition-map --rate-limit --queue-depth --request-size --progress --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--from]='raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop' [--allocation]='auto lba-status extents scan filesystem' [--map]='@file' [--partition-map]='' [--rate-limit]='' [--queue-depth]='' [--request-size]='' [--progress]='bar json none' [--output-format]='normal json ddrescue' [-o]='normal json ddrescue')
      operands=('@file @device')
      ;;
    'repair')
      options='--accept-older --salvage-map --from --to --parent --namespace-id --destination-namespace-id --rate-limit --yes --dry-run --progress --output-format --json --help'
      values=([--salvage-map]='@file' [--from]='raw snapshot qcow2 vmdk vdi vhdx vpc qed qcow parallels dmg bochs cloop' [--to]='raw qcow2 vmdk vdi vhdx vpc qed qcow parallels' [--parent]='@file' [--namespace-id]='' [-n]='' [--destination-namespace-id]='' [-N]='' [--rate-limit]='' [--progress]='bar json none' [--output-format]='normal json' [-o]='normal json')
      operands=('@file @device' '@file @device')
      ;;
    'smart-log')
      options='--namespace-id --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'error-log')
      options='--log-entries --timeout --output-format --json --help'
      values=([--log-entries]='' [-e]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'self-test-log')
      options='--dst-entries --timeout --output-format --json --help'
      values=([--dst-entries]='' [-e]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'device-self-test')
      options='--self-test-code --namespace-id --wait --timeout --output-format --json --help'
      values=([--self-test-code]='' [-s]='' [--namespace-id]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'id-ctrl')
      options='--vendor-specific --timeout --output-format --json --help'
      values=([--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'nvm-id-ctrl')
      options='--timeout --output-format --json --help'
      values=([--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'id-ns')
      options='--namespace-id --allocated --vendor-specific --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'nvm-id-ns')
      options='--namespace-id --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'cmdset-ind-id-ns')
      options='--namespace-id --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'ns-descs')
      options='--namespace-id --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'id-ns-granularity')
      options='--timeout --output-format --json --help'
      values=([--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'list-ns')
      options='--namespace-id --all --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'list-ctrl')
      options='--namespace-id --cntid --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--cntid]='' [-c]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'decode')
      options='--output-format --json --help'
      values=([--output-format]='normal json binary' [-o]='normal json binary')
      operands=('id-ctrl nvm-id-ctrl id-ns nvm-id-ns cmdset-ind-id-ns ns-descs id-ns-granularity list-ns list-ctrl primary-ctrl-caps list-secondary smart-log error-log self-test-log' '@file')
      ;;
    'get-lba-status')
      options='--action --namespace-id --start-lba --range-len --max-dw --progress --timeout --output-format --json --help'
      values=([--action]='' [-a]='' [--namespace-id]='' [-n]='' [--start-lba]='' [-s]='' [--range-len]='' [-l]='' [--max-dw]='' [-m]='' [--progress]='bar json none' [--timeout]='' [-t]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'lba-status-log')
      options='--follow --wait --rae --acknowledge --progress --timeout --output-format --json --help'
      values=([--progress]='bar json none' [--timeout]='' [-t]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'lba-status-interval')
      options='--lsiri --lsipi --save --output-format --json --help'
      values=([--lsiri]='' [--lsipi]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'create-ns')
      options='--size --like --block-size --metadata-size --attach --nsze --ncap --flbas --dps --nmic --nsze-si --ncap-si --anagrp-id --nvmset-id --endg-id --lbstm --dry-run --yes --timeout --output-format --json --help'
      values=([--size]='' [--like]='@file @device' [--block-size]='' [-b]='' [--metadata-size]='' [--nsze]='' [-s]='' [--ncap]='' [-c]='' [--flbas]='' [-f]='' [--dps]='' [-d]='' [--nmic]='' [-m]='' [--nsze-si]='' [-S]='' [--ncap-si]='' [-C]='' [--anagrp-id]='' [-a]='' [--nvmset-id]='' [-i]='' [--endg-id]='' [-e]='' [--lbstm]='' [-l]='' [--timeout]='' [-t]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'delete-ns')
      options='--namespace-id --all --dry-run --yes --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'attach-ns')
      options='--namespace-id --controllers --dry-run --yes --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--controllers]='' [-c]='' [--timeout]='' [-t]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'detach-ns')
      options='--namespace-id --controllers --dry-run --yes --timeout --output-format --json --help'
      values=([--namespace-id]='' [-n]='' [--controllers]='' [-c]='' [--timeout]='' [-t]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'primary-ctrl-caps')
      options='--cntlid --timeout --output-format --json --help'
      values=([--cntlid]='' [-c]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'list-secondary')
      options='--cntid --num-entries --timeout --output-format --json --help'
      values=([--cntid]='' [-c]='' [--num-entries]='' [-e]='' [--timeout]='' [-t]='' [--output-format]='normal json binary' [-o]='normal json binary')
      operands=('@device')
      ;;
    'virt-mgmt')
      options='--act --cntlid --rt --nr --dry-run --yes --timeout --output-format --json --help'
      values=([--act]='' [-a]='' [--cntlid]='' [-c]='' [--rt]='' [-r]='' [--nr]='' [-n]='' [--timeout]='' [-t]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'vf list')
      options='--output-format --json --help'
      values=([--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'vf provision')
      options='--vf --cntlid --queues --interrupts --namespace-id --bind --dry-run --yes --output-format --json --help'
      values=([--vf]='' [--cntlid]='' [-c]='' [--queues]='' [--interrupts]='' [--namespace-id]='' [-n]='' [--bind]='nvme vfio-pci' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
    'vf release')
      options='--vf --cntlid --dry-run --yes --output-format --json --help'
      values=([--vf]='' [--cntlid]='' [-c]='' [--output-format]='normal json' [-o]='normal json')
      operands=('@device')
      ;;
  esac
  # Bash makes words of their own of '=' and ':'.
  for ((i = first; i < COMP_CWORD; i++)); do
    word=${COMP_WORDS[i]}
    if [[ $word == : ]]; then
      ((count == 0)) || count=$((count - 1))
    elif [[ $word == = ]]; then
      continue
    elif [[ -n $pending ]]; then
      pending=''
    elif [[ $word == -?* ]]; then
      [[ -z ${values[$word]+set} ]] || pending=$word
    else
      count=$((count + 1))
    fi
  done
  [[ $cur != [=:] ]] || cur=''
  if ((repeats && count >= ${#operands[@]})); then count=$((${#operands[@]} - 1)); fi
  if [[ -n $pending ]]; then
    offer=${values[$pending]}
  elif [[ $cur == -* || -z ${operands[count]+set} ]]; then
    offer=$options
  else
    offer=${operands[count]}
  fi
  COMPREPLY=()
  for word in $offer; do
    case $word in
      @file)
        compopt -o filenames 2>/dev/null
        mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$cur")
        ;;
      @device)
        for node in /dev/nvme[0-9]* /dev/ng[0-9]* /dev/disk/by-id/nvme-*; do
          [[ ! -e $node || $node != "$cur"* ]] || COMPREPLY+=("$node")
        done
        ;;
      "$cur"*) COMPREPLY+=("$word") ;;
    esac
  done
}
complete -F _nvmeext nvmeext

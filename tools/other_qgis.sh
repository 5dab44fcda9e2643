#!/usr/bin/env bash
# Run a command with the QGIS that this machine lacks: 3.22 (Debian 12) or 3.40 (Debian 13).
#
#   tools/other_qgis.sh /usr/bin/python3 script.py
#
# The first call builds a chroot, which every checkout on the machine then shares. The checkout, the
# current folder, $GEODEFORM_DATA and /tmp keep their paths inside it.
#
#   GEODEFORM_SUITE     bookworm or trixie, to choose the release
#   GEODEFORM_CACHE     where chroots are kept (default /var/cache/geodeform)
#   GEODEFORM_NO_MOUNT  if set, copy the checkout and the data in, as where mounting is not permitted
set -euo pipefail

script=$(readlink -f "${BASH_SOURCE[0]}")
tools=$(dirname "$script")
checkout=$(dirname "$tools")

if [ $# = 0 ]; then
    echo "Usage: tools/other_qgis.sh COMMAND [ARGUMENT...]" >&2
    exit 2
fi
if [ "$(id -u)" != 0 ]; then
    echo "A chroot needs root: using sudo." >&2
    exec sudo --preserve-env GEODEFORM_USER="$(id -u):$(id -g)" bash "$script" "$@"
fi

export PATH=/usr/sbin:/usr/bin:/sbin:/bin
case $(. /etc/os-release && echo "${VERSION_CODENAME:-}") in
    bookworm | jammy) suite=${GEODEFORM_SUITE:-trixie} ;;
    *) suite=${GEODEFORM_SUITE:-bookworm} ;;
esac
cache=${GEODEFORM_CACHE:-/var/cache/geodeform}
root=$cache/$suite
user=${GEODEFORM_USER:-0:0}
packages=$(bash "$tools/install.sh" --list test)

can_mount() {
    [ -z "${GEODEFORM_NO_MOUNT:-}" ] && unshare --mount mount --rbind /dev "$root/dev" 2>/dev/null
}

# with_mounts FOLDER... -- COMMAND...: the mounts are private, and vanish with the command.
with_mounts() {
    unshare --mount bash -ec '
        root=$1
        shift
        while [ "$1" != -- ]; do
            mkdir -p "$root$1"
            mount --rbind "$1" "$root$1"
            shift
        done
        shift
        exec chroot "$@"' mounts "$root" "$@"
}

bootstrap() {
    echo "Building Debian $suite in $root. This takes a few minutes, once." >&2
    bash "$tools/install.sh" chroot
    local mirror proxy=
    # Empty on Ubuntu, where debootstrap's own default applies.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | grep -m1 '^http' || true)
    eval "$(apt-config shell proxy Acquire::http::Proxy)"
    rm -rf --one-file-system "$root"
    env ${proxy:+http_proxy="$proxy"} debootstrap --variant=minbase --include=ca-certificates \
        "$suite" "$root" ${mirror:+"$mirror"} >&2
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d" # start no services
    chmod +x "$root/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/geodeform"
}

copy_network_settings() {
    cp --remove-destination -L /etc/resolv.conf /etc/hosts "$root/etc/"
    apt-config dump | { grep -E '^Acquire::(Check-|https?::)' || true; } >"$root/etc/apt/apt.conf.d/90host"
    if [ -f /etc/ssl/certs/ca-certificates.crt ]; then
        cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
    fi
}

install_qgis() {
    copy_network_settings
    cp "$tools/install.sh" "$root/root/install.sh"
    local command=("$root" env LC_ALL=C.UTF-8 TMPDIR=/tmp bash -ec
        'dpkg --configure -a; bash /root/install.sh test; apt-get clean')
    if can_mount; then with_mounts /proc /dev -- "${command[@]}"; else chroot "${command[@]}"; fi >&2
}

# Each stamp is written after its step and lies in the chroot, so an interrupted step is done again.
is_complete() {
    grep -qsxF "$packages" "$root/.packages"
}

build() (
    mkdir -p "$cache"
    exec 9>"$root.lock"
    flock --nonblock 9 || { echo "Waiting for another build of $root." >&2 && flock 9; }
    if is_complete; then return; fi
    if [ ! -e "$root/.bootstrapped" ]; then
        bootstrap
        touch "$root/.bootstrapped"
    fi
    install_qgis
    echo "$packages" >>"$root/.packages"
)

copy_in() {
    mkdir -p "$root$1"
    find "$root$1" -xdev -mindepth 1 -delete
    tar -C "$1" --exclude=./.venv-lint --exclude=./.mypy_cache -cf - . | tar -C "$root$1" -xf -
}

is_complete || build </dev/null

folders=("$checkout")
if [ -d "${GEODEFORM_DATA:-}" ]; then
    GEODEFORM_DATA=$(cd "$GEODEFORM_DATA" && pwd)
    folders+=("$GEODEFORM_DATA")
fi
current=$(pwd -P)
home=/home/${user%:*}
install -d -o "${user%:*}" -g "${user#*:}" -m 700 "$root$home" "$root$home/run"
command=(
    --userspec="$user" "$root"
    env --chdir="$current" -u PYTHONHOME -u VIRTUAL_ENV -u LD_LIBRARY_PATH -u DISPLAY
    HOME="$home" XDG_RUNTIME_DIR="$home/run" TMPDIR=/tmp LC_ALL=C.UTF-8
    QT_QPA_PLATFORM=offscreen PYTHONDONTWRITEBYTECODE=1 "$@"
)

if can_mount; then
    # A system folder of the host must not cover the chroot's own.
    case $current/ in
        // | /usr/* | /etc/* | /var/ | /var/lib/* | /home/) mkdir -p "$root$current" ;;
        *) folders=("$current" "${folders[@]}") ;;
    esac
    with_mounts /proc /dev /tmp "${folders[@]}" -- "${command[@]}"
else
    echo "Cannot mount: working on a copy. What the command writes stays under $root." >&2
    exec 9>"$root.copy.lock" # copies share the data folder, so they take turns
    flock 9
    for folder in "${folders[@]}"; do copy_in "$folder"; done
    mkdir -p "$root$current"
    chroot "${command[@]}" 9>&-
fi

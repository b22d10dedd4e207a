#!/bin/sh
# Installs the Debian packages that the tests use as peers, if it has the rights.
# With the argument `bench`, also those that only the benchmarks use.
PATH=$PATH:/usr/sbin
missing= clusters= installed=
for pair in dcmtk:dcmdump dicom3tools:dciodvfy orthanc:Orthanc chromium:chromium gcc:gcc strace:strace; do
    command -v "${pair#*:}" >/dev/null || missing="$missing ${pair%:*}"
done
[ -e /usr/include/stdio.h ] || missing="$missing libc6-dev"
ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || missing="$missing postgresql"
if [ "$1" = bench ]; then
    for pair in orthanc-dicomweb:DicomWeb orthanc-gdcm:Gdcm; do
        [ -e "/usr/share/orthanc/plugins/libOrthanc${pair#*:}.so" ] || missing="$missing ${pair%:*}"
    done
fi
[ -n "$missing" ] || exit 0

as_root=
[ "$(id -u)" = 0 ] || as_root="sudo -n"
if command -v apt-get >/dev/null && $as_root true 2>/dev/null; then
    echo "Installing the test peers:$missing"
    apt="$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120"
    # Tests start their own Orthanc and PostgreSQL, so Debian's services must not start.
    policy=/usr/sbin/policy-rc.d
    if [ ! -e $policy ]; then
        printf '#!/bin/sh\nexit 101\n' | $as_root tee $policy >/dev/null
        trap '$as_root rm -f $policy' EXIT
        trap 'exit 130' INT TERM
        $as_root chmod +x $policy
    fi
    $apt update
    case $missing in *postgresql*)
        # No system cluster, which would start with the machine.
        clusters=/etc/postgresql-common/createcluster.d
        $as_root mkdir -p $clusters
        echo "create_main_cluster = false" | $as_root tee $clusters/filmroom.conf >/dev/null ;;
    esac
    $apt install -y --no-install-recommends $missing >/dev/null && installed=yes
    [ -z "$clusters" ] || $as_root rm -f $clusters/filmroom.conf
    if [ -n "$installed" ]; then
        case $missing in *orthanc*) $as_root update-rc.d orthanc disable 2>/dev/null ;; esac
        exit 0
    fi
fi

echo "Tests that need these peers will be skipped. To install them:"
echo "    sudo apt-get install$missing"
[ "$CI" != true ]

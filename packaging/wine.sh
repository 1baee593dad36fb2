#!/usr/bin/env bash
# Test myocue as a Windows program on Debian 12 (x86_64), through Wine.
#
#   packaging/wine.sh check          setup, the quick tests, then session
#   packaging/wine.sh setup          install Wine and a Windows Python; needs root and micromamba
#   packaging/wine.sh test [ARGS]    run the quick tests, or those that ARGS select
#   packaging/wine.sh session        run all of quick-start in the windows, a kill and its recovery
#   packaging/wine.sh installer      build the bundle and its installer in dist/, and try them
#   packaging/wine.sh python ARGS    run the Windows python.exe, as in: python -m myocue demo
#   packaging/wine.sh stop           end the Windows processes that this script started
#
# About 2 GB are kept in $MYOCUE_WINE. Linux paths are on drive Z:. The network is loopback only.
# Run one command at a time: Wine gives all its programs the display of the first.
set -euo pipefail
SOURCE=$(realpath "$(dirname "$0")/..")
DIR=${MYOCUE_WINE:-$HOME/.cache/myocue-wine}
export WINEPREFIX=$DIR/prefix WINEDEBUG=${WINEDEBUG:--all} LANG=C.UTF-8
# Microsoft's C runtime, which comes with the Python, in place of Wine's. No Mono, Gecko or menus.
# To imitate a computer whose sound system fails, set WINEDLLOVERRIDES=winealsa.drv,winepulse.drv=
export WINEDLLOVERRIDES="ucrtbase,mscms,cfgmgr32=n,b;mscoree,mshtml,winemenubuilder.exe=;${WINEDLLOVERRIDES:-}"
# Offscreen, Qt finds no fonts on Windows. Wine passes on QT_ variables only with this prefix.
export WINEQT_QPA_FONTDIR=Z:/usr/share/fonts/truetype/dejavu
SITE=$DIR/python/Lib/site-packages
SCREEN=(xvfb-run -a -s "-screen 0 1366x768x24")

# An LSL outlet listens on every interface, so programs get a network with only loopback in it.
isolated() {
  if unshare -rn true 2>/dev/null; then
    unshare -rn sh -c 'ip link set lo up && exec "$@"' sh "$@"
  else
    "$@"
  fi
}

install_system_packages() {
  local packages=(wine wine64 nsis iproute2 binutils-mingw-w64-x86-64 fonts-dejavu-core xauth xdotool xvfb)
  dpkg -s "${packages[@]}" >/dev/null 2>&1 && return
  apt-get -o DPkg::Lock::Timeout=900 update -qq
  DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=900 install -y -qq \
    --no-install-recommends "${packages[@]}" >/dev/null
}

install_python_packages() {
  local pins
  pins=$(cat "$SOURCE/pyproject.toml" "$SOURCE/packaging/constraints.txt" | sha256sum)
  [[ -f $DIR/installed && $(<"$DIR/installed") == "$pins" ]] && return
  python3 - "$SOURCE/pyproject.toml" install -q --no-compile --upgrade --target "$SITE" \
    --platform win_amd64 --python-version 3.11 --only-binary=:all: --no-warn-conflicts \
    --root-user-action ignore -c "$SOURCE/packaging/constraints.txt" <<'PY'
import runpy, sys, tomllib
from pip._vendor.packaging import markers

# Even with --platform, pip would choose the dependencies that this machine needs.
windows = {"os_name": "nt", "sys_platform": "win32", "platform_system": "Windows"}
windows |= {"platform_machine": "AMD64", "python_version": "3.11", "python_full_version": "3.11.9"}
environment = markers.default_environment() | windows
markers.default_environment = environment.copy

with open(sys.argv.pop(1), "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
tests = [name for name in extras["test"] if not name.startswith("bids-validator")]
sys.argv += [*project["dependencies"], *tests, *extras["bundle"]]
runpy.run_module("pip", run_name="__main__")
PY
  echo "$pins" >"$DIR/installed"
}

# Wine 8 lacks four things that Windows 10 has.
make_prefix() (
  cd "$DIR"
  isolated sh -c 'wineboot -i && wine winecfg -v win10 && wineserver -w'
  # Two are DLLs that need only forward their calls: the random numbers of pydantic's Rust core,
  # and the ICU that Qt expects of the system.
  local system=prefix/drive_c/windows/system32 icu
  icu=$(basename python/Library/bin/icuuc[0-9]*.dll .dll)
  printf 'EXPORTS\nProcessPrng=advapi32.SystemFunction036\n' >bcryptprimitives.def
  { echo EXPORTS; x86_64-w64-mingw32-objdump -p "python/Library/bin/$icu.dll" |
      sed -nE "s/^\s*\[ *[0-9]+\] (\w+)(_${icu#icuuc})$/\1=$icu.\1\2/p"; } >icuuc.def
  for name in bcryptprimitives icuuc; do
    x86_64-w64-mingw32-ld --shared -e 0 -o $system/$name.dll $name.def
  done
  cp python/Library/bin/icu{uc,dt}"${icu#icuuc}".dll $system
  rm -f python/Library/bin/icuuc.dll  # Its names carry a version, and it would be found first.
  cp --remove-destination python/ucrtbase.dll $system  # A bundle would get Wine's, and hang in numpy.
  # The third is the screen's colour profile, which Qt asks for. This DLL answers that there is none.
  echo '.globl none; none: xor %eax,%eax; ret' | x86_64-w64-mingw32-as -o none.o
  { echo EXPORTS; printf '%s=none\n' OpenColorProfile{A,W} CloseColorProfile WcsCreateIccProfile \
      GetColorProfileFromHandle WcsOpenColorProfile{A,W}; } >mscms.def
  x86_64-w64-mingw32-ld --shared -e 0 -o $system/mscms.dll mscms.def none.o
  # The fourth is a function that pyserial looks up, and calls only on an error.
  { printf 'EXPORTS\nCM_MapCrToWin32Err=none\n'; x86_64-w64-mingw32-objdump -p $system/cfgmgr32.dll |
      sed -nE 's/.*Forwarder RVA -- (\w+\.(\w+))$/\2=\1/p'; } >cfgmgr32.def
  x86_64-w64-mingw32-ld --shared -e 0 -o $system/cfgmgr32.dll cfgmgr32.def none.o
  # Windows' own fonts are not here, and Wine would choose one with serifs.
  isolated sh -c 'for font in Tahoma "Segoe UI"; do
    wine reg add "HKCU\\Software\\Wine\\Fonts\\Replacements" /f /v "$font" /d "DejaVu Sans"
  done >/dev/null && wineserver -w'
  touch prefix/complete
)

setup() {
  mkdir -p "$DIR"
  install_system_packages
  if [[ ! -f $DIR/python/python.exe ]]; then
    command -v micromamba >/dev/null || { echo "Install micromamba first." >&2; exit 1; }
    micromamba create -y -q -p "$DIR/python" --platform win-64 -c conda-forge python=3.11 icu
  fi
  install_python_packages
  [[ -f $DIR/prefix/complete ]] || make_prefix
}

windows_python() {
  local shared=${MYOCUE_SHARED:-}
  [[ $shared == /* ]] && export MYOCUE_SHARED=Z:$shared
  unset PYTHONDONTWRITEBYTECODE  # Or every process would compile every library again.
  export WINEPATH=Z:$DIR/python/Library/bin PYTHONPYCACHEPREFIX=Z:$DIR/pyc
  export PYTHONPATH=Z:$SOURCE/app MYOCUE_HOME=Z:${MYOCUE_HOME:-$DIR/home}
  isolated wine cmd /c exit </dev/null >/dev/null 2>&1  # Or Wine's services would hold the pipe.
  # Through a pipe, so that Python sees what it would when redirected on Windows (cp1252).
  isolated wine "$DIR/python/python.exe" "$@" </dev/null 2>&1 | cat
}

# A busy Wine can hold up a thread for longer than a device's test allows, so a test that fails
# beside another gets one more run, alone.
quick_tests() {
  "$0" test -q --cache-clear -n 2 --dist worksteal || "$0" test -q --last-failed
}

installer() {
  cd "$SOURCE"
  "$0" python packaging/bundle.py --folder dist/windows
  local version
  version=$(cut -d'"' -f2 app/myocue/_version.py)
  makensis -V2 -DVERSION="$version" -DTARGET=amd64-unicode -DBUNDLE="$SOURCE/dist/windows/myocue" \
    packaging/myocue.nsi
  "$0" try-installer "dist/myocue-$version-setup.exe"
}

[[ $0 == /* ]] || exec "$(realpath "$0")" "$@"
command=${1:-}
shift || true
case $command in
  setup) setup ;;
  python) windows_python "$@" ;;
  test) cd "$SOURCE" && windows_python -m pytest -m "not long" -o "cache_dir=Z:$DIR/pytest" "$@" ;;
  session) WINEQT_QPA_PLATFORM=windows "${SCREEN[@]}" "$0" test -m long tests/gui/test_whole_session.py "$@" ;;
  check) "$0" setup && quick_tests && "$0" session ;;
  installer) "$0" setup && installer ;;
  try-installer) isolated "${SCREEN[@]}" python3 "$SOURCE/packaging/check_installer.py" "$@" ;;
  stop) wineserver -k ;;
  *) sed -n '2,13s/^# \?//p' "$0" >&2; exit 2 ;;
esac

"""One synthetic network, written in each velocity format as that format's own documentation lays it out."""

import numpy as np

from .networks import east_north_up, geocentric

COUNT = 12
_random = np.random.default_rng(7)
NAMES = ["0101", "101", *(f"S{index:03}" for index in range(COUNT - 2))]
TRUE = {
    "lon": _random.uniform(-124, -118, COUNT).round(5),
    "lat": _random.uniform(33, 40, COUNT).round(5),
    "height": _random.uniform(0, 900, COUNT).round(3),
    "ve": _random.normal(-12, 3, COUNT).round(2),
    "vn": _random.normal(2, 4, COUNT).round(2),
    "vu": _random.normal(0, 1, COUNT).round(2),
    "se": _random.uniform(0.2, 0.5, COUNT).round(2),
    "sn": _random.uniform(0.5, 0.9, COUNT).round(2),
    "su": _random.uniform(1, 2, COUNT).round(2),
    "corr": _random.uniform(-0.4, 0.4, COUNT).round(3),
}
AXES = np.stack(east_north_up(TRUE["lon"], TRUE["lat"]), axis=1)
XYZ = geocentric(TRUE["lon"], TRUE["lat"], TRUE["height"])
XYZ_RATE = np.einsum("nij,ni->nj", AXES, np.column_stack([TRUE["ve"], TRUE["vn"], TRUE["vu"]])) / 1e3

GLOBK_HEADER = """\
   Long.       Lat.         E & N Rate      E & N Adj.      E & N +-   RHO        H Rate   H adj.    +-  SITE
   (deg)      (deg)           (mm/yr)       (mm/yr)       (mm/yr)                 (mm/yr)
"""


def rows(template):
    """A line for each station. `{ve}` is in mm/yr and `{mve}` in m/yr; `{elon}` counts from 0 to 360."""
    lines = []
    for index, name in enumerate(NAMES):
        values = {key: float(column[index]) for key, column in TRUE.items()}
        values |= {f"m{key}": f"{value / 1e3:.6f}" for key, value in values.items()}
        values |= dict(
            zip(("x", "y", "z", "vx", "vy", "vz"), [*XYZ[index].tolist(), *XYZ_RATE[index].tolist()])
        )
        lines.append(
            template.format(name=name, n=index + 1, elon=round(values["lon"] + 360, 5), **values) + "\n"
        )
    return "".join(lines)


def psvelo():
    return rows("{lon} {lat} {ve} {vn} {se} {sn} {corr} {name}")


def globk(mark=""):
    return rows(
        " {elon:10.5f} {lat:10.5f} {ve:7.2f} {vn:7.2f} 0.31 -0.27 {se} {sn} {corr} {vu} 0.50 {su} {name}"
        + mark
    )


def pbo(long_name="Long_name"):
    return (
        "PBO Velocity file from test.org Reference Frame : NAM14\nFormat Version: 1.1.0\n"
        "Start Field Description\ndN/dt       North component of station velocity, meters/yr\n"
        "End Field Description\n"
        "*Dot#  Name Ref_epoch Ref_jday Ref_X Ref_Y Ref_Z Ref_Nlat Ref_Elong Ref_Up... dX/dt dY/dt dZ/dt SXd "
        "SYd SZd Rxy Rxz Rzy dN/dt dE/dt dU/dt SNd SEd SUd Rne Rnu Reu first_epoch last_epoch\n"
    ) + rows(
        " {name} "
        + long_name.ljust(16)
        + " 20200702000000 59032.0000 {x:.5f} {y:.5f} {z:.5f} {lat} {elon} {height} "
        "{vx:.5f} {vy:.5f} {vz:.5f} 0.00042 0.00041 0.00030 0.014 0.001 -0.580 {mvn} {mve} {mvu} {msn} {mse} "
        "{msu} {corr} 0.000 -0.007 20030423000000 20200621000000"
    )


def midas():
    return rows(
        "{name} MIDAS5 2008.2355 2018.7324 10.4969 3190 2968 5171 {mve} {mvn} {mvu} {mse} {msn} {msu} "
        "4781.8345 -1378.2822 104.8496 0.072 0.116 0.072 0.002145 0.002358 0.008469 1 {lat} {lon} {height}"
    )


def ssc():
    return (
        "      ITRF2014 STATION POSITIONS AT EPOCH 2010.0 AND VELOCITIES\n             GNSS STATIONS\n\n"
        "DOMES NB. SITE NAME        TECH. ID.       X/Vx      Y/Vy      Z/Vz    Sigmas   SOLN  DATA_START  "
        "DATA_END\n                                      -----------------------m/m/y---------------------\n"
        + "-" * 100
        + "\n"
    ) + rows(
        "4{n:04}M001 Mount St. Anne  GNSS {name} {x:.4f} {y:.4f} {z:.4f} 0.0006 0.0006 0.0006\n"
        "4{n:04}M001                       {vx:.8f} {vy:.8f} {vz:.8f} .00004 .00004 .00004"
    )


def bernese(velocities=False):
    head = "A solution      23-OCT-18 07:05\n" + "-" * 80 + "\nLOCAL GEODETIC DATUM: IGS14             "
    if velocities:
        return head + (
            "\n\nNUM  STATION NAME           VX (M/Y)       VY (M/Y)       VZ (M/Y)  FLAG   PLATE\n\n"
            + "".join(
                reversed(
                    rows("{n:3}  {name} 4{n:04}M001 {vx:15.8f}{vy:15.8f}{vz:15.8f}    A    NOAM").splitlines(
                        True
                    )
                )
            )
        )
    return head + (
        "EPOCH: 2020-07-02 00:00:00\n\nNUM  STATION NAME           X (M)          Y (M)          Z (M)     "
        "FLAG\n\n" + rows("{n:3}  {name} 4{n:04}M001 {x:15.5f}{y:15.5f}{z:15.5f}    A")
    )


def sinex_covariance():
    """Geocentric, of X, Y, Z and their rates at each station, and of one parameter that is no coordinate."""
    root = np.random.default_rng(3).normal(size=(6 * COUNT + 1, 6 * COUNT + 30)) * 1e-4
    return root @ root.T


def sinex(form="L", kind="COVA", covariance=None):
    covariance = sinex_covariance() if covariance is None else covariance
    sigma = np.sqrt(np.diag(covariance))
    lines = [
        "%=SNX 2.02 XYZ 20:200:00000 XYZ 10:001:00000 20:100:00000 P 00073 2 S",
        "+FILE/REFERENCE",
        " DESCRIPTION        A network in ITRF2020",
        "-FILE/REFERENCE",
        "+SOLUTION/ESTIMATE",
        "*INDEX TYPE__ CODE PT SOLN _REF_EPOCH__ UNIT S __ESTIMATED VALUE____ _STD_DEV___",
    ]
    kinds = ("STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ")
    for index, value in enumerate(np.column_stack([XYZ, XYZ_RATE]).ravel()):
        unit = "m/y" if index % 6 > 2 else "m"
        lines.append(
            f"{index + 1:6} {kinds[index % 6]:6} {NAMES[index // 6]:4}  A    1 20:184:00000 {unit:4} 2 "
            f"{value:21.14E} {sigma[index]:11.5E}"
        )
    lines.append(f"{len(sigma):6} XPO    ---- --    1 20:184:00000 mas  2 {0.1:21.14E} {sigma[-1]:11.5E}")
    lines.append("-SOLUTION/ESTIMATE")
    if kind:
        matrix = np.linalg.inv(covariance) if kind == "INFO" else covariance.copy()
        if kind == "CORR":
            matrix /= np.outer(sigma, sigma)
            np.fill_diagonal(matrix, sigma)
        lines += [f"+SOLUTION/MATRIX_ESTIMATE {form} {kind}", "*PARA1 PARA2 ____PARA2+0__________"]
        for row in range(len(matrix)):
            start, stop = (0, row + 1) if form == "L" else (row, len(matrix))
            for column in range(start, stop, 3):
                values = " ".join(f"{v:21.14E}" for v in matrix[row, column : min(column + 3, stop)])
                lines.append(f"{row + 1:6}{column + 1:6} {values}")
        lines.append(f"-SOLUTION/MATRIX_ESTIMATE {form} {kind}")
    return "\n".join([*lines, "%ENDSNX\n"])

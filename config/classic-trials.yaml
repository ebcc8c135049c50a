# The 18 public trials of Zhang, Warrick and Myers (1994), Tables 1 and 3, from the R package
# agridat (Kevin Wright, MIT). With no network, set FAIRFIELD_DATA_DIR to a folder with the files.
# The paper does not say how large its blocks grew. Every trial here takes the default: up to a
# third of each side, from 2 to 8 units.
tables: needed

datasets:
  mercer_wheat:  # Mercer and Hall (1911)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/mercer.wheat.uniformity.txt
    sha256: fc7fa5107fd4976be008fbac067fa22bb8b8cf45c5f74b401d51f717c9018f46
    columns: {row: row, col: col, value: [grain, straw]}
    unit: {x: 8, y: 10.82}
    length_unit: ft

  kalamkar_wheat:  # Kalamkar (1932)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/kalamkar.wheat.uniformity.txt
    sha256: 9f9a08d8625e452245fc15d5123134023891f55b249c892d59f2ced3bab46e10
    columns: {row: row, col: col, value: [yield, ears]}
    unit: {x: 0.5, y: 0.1524}
    length_unit: m

  wiebe_wheat:  # Wiebe (1935)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/wiebe.wheat.uniformity.txt
    sha256: 1c2452e1d30614d96094d3fa154087b924fd9487437875c53acbc79c3e84424f
    columns: {row: row, col: col, value: yield}
    unit: {x: 15, y: 1}
    length_unit: ft

  christidis_wheat:  # Christidis (1931)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/christidis.wheat.uniformity.txt
    sha256: 0bf03fadbb7ca02ef324fc9ded46717b96b15f69ccd08f68ff404514f7bc7e53
    columns: {row: row, col: col, value: yield}
    unit: {x: 7.5, y: 0.6667}
    length_unit: ft

  gomez_rice:  # Gomez and Gomez (1984)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/gomez.rice.uniformity.txt
    sha256: 8a43b270dcae466c568762287887115c1328ad58c7cef224ee277ef41e8a8385
    columns: {row: row, col: col, value: yield}
    unit: {x: 1, y: 1}
    length_unit: m

  mercer_mangold:  # Mercer and Hall (1911)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/mercer.mangold.uniformity.txt
    sha256: 7414338b516f5c7d881f41a02129a135a32ac4e5fbb9237c096a13f884bc5144
    columns: {row: row, col: col, value: [leaves, roots]}
    unit: {x: 30.25, y: 7.2}
    length_unit: ft

  smith_beans_1954:  # Smith (1958): E1 is Red Kidney, E2 Standard Pink
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/smith.beans.uniformity.txt
    sha256: 6d39d182034dd871b223d49b7683c53cb0d2c37e2225f4208037abc214a1096f
    columns: {row: row, col: col, value: yield}
    where: {expt: [E1, E2]}
    split_by: expt
    unit: {x: 2.5, y: 15}
    length_unit: ft

  smith_beans_1955:  # Smith (1958)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/smith.beans.uniformity.txt
    sha256: 6d39d182034dd871b223d49b7683c53cb0d2c37e2225f4208037abc214a1096f
    columns: {row: row, col: col, value: yield}
    where: {expt: [E3, E4]}
    split_by: expt
    unit: {x: 5, y: 30}
    length_unit: ft

  kalamkar_potato:  # Kalamkar (1932)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/kalamkar.potato.uniformity.txt
    sha256: ea8b5bcb4cbd591ed4dc0610d1ffcca40906f3e3cb49ee266e8a6f74b3d6fd0a
    columns: {row: row, col: col, value: yield}
    unit: {x: 22, y: 3}
    length_unit: ft

  navel_orange_1:  # Batchelor and Reed (1918)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/batchelor.navel1.uniformity.txt
    sha256: 74a805436dfbc4c57d45e23b98f737c8428683ce97df1090f17bf2a815673c86
    columns: {row: row, col: col, value: yield}
    unit: {x: 22, y: 22}
    length_unit: ft

  navel_orange_2:  # Batchelor and Reed (1918)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/batchelor.navel2.uniformity.txt
    sha256: 4cb70c937ffa8256773213f4e51e4536ccd4cdbd077ba182308346a1426f4238
    columns: {row: row, col: col, value: yield}
    unit: {x: 22, y: 22}
    length_unit: ft

  valencia_orange:  # Batchelor and Reed (1918)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/batchelor.valencia.uniformity.txt
    sha256: c2cb7fca740849738bd367e8952d5be90acb16c3677dee78906775282ee82252
    columns: {row: row, col: col, value: yield}
    unit: {x: 22, y: 22}
    length_unit: ft

  eureka_lemon:  # Batchelor and Reed (1918)
    url: https://raw.githubusercontent.com/kwstat/agridat/5919e3fb126c9c6da48946d0e8648d410dbddc53/data/batchelor.lemon.uniformity.txt
    sha256: e2a27260672980f720ec35ca0e2f9ede56fa1f7e94f99cbd5533ae2705e8877a
    columns: {row: row, col: col, value: yield}
    unit: {x: 24, y: 24}
    length_unit: ft

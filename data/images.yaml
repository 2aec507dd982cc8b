# The paper's images, from the USC-SIPI Image Database (https://sipi.usc.edu/database/).
# Their copyright is unclear, so neither they nor figures of their pixels are committed.
# Where one cannot be had, its stand_in, a free photograph from scikit-image, takes its place.
baboon:
  file: baboon.tiff
  sha256: 3f590b52279fb59b81906f1e928ae713a5357b1afc1a2017a103adb563fb4494
  urls:
    - https://raw.githubusercontent.com/JuliaImages/TestImages.jl/e6010ed73b376ffb2c0c7d2e67a6842092054424/images/mandrill.tiff
    - https://sipi.usc.edu/database/download.php?vol=misc&img=4.2.03
  stand_in: gravel
peppers:
  file: peppers.tiff
  sha256: 676c21edcc56b517ebd54764d6026d2befe7e15014ec3f0c9e6f2ce1d9ad74bf
  urls:
    - https://raw.githubusercontent.com/JuliaImages/TestImages.jl/e6010ed73b376ffb2c0c7d2e67a6842092054424/images/peppers_color.tif
    - https://sipi.usc.edu/database/download.php?vol=misc&img=4.2.07
  stand_in: immunohistochemistry
lena:  # withdrawn by SIPI; used for tables and curves, and never displayed
  file: lena.tiff
  sha256: 5424a860d9d2c84cf910f8aa4ea74a3fb64b2b0ab5187468559aaa9126c58426
  urls:
    - https://raw.githubusercontent.com/JuliaImages/TestImages.jl/e6010ed73b376ffb2c0c7d2e67a6842092054424/images/lena_color_512.tif
  stand_in: astronaut
boat:
  file: boat.png
  sha256: 18bea4de1634456f5791d16301863fc974401d144cd6afb86f09a6be4620fe54
  urls:
    - https://raw.githubusercontent.com/cszn/KAIR/fc1732f4a4514e42ce15e5b3a1e18c828af47a1e/testsets/set12/10.png
  stand_in: camera
airport:
  file: airport.tiff
  sha256: 0fb2a6580c10b58276f403ff03d1736891960cfe2ca021bb1df1f4f7b90ec1b5
  urls:
    - https://raw.githubusercontent.com/demonzyj56/SOCDL/45c4af4f58a1a76623a64a659b82b25b87c819a4/SOCDL/datasets/images/misc/5.3.02.tiff
    - https://sipi.usc.edu/database/download.php?vol=misc&img=5.3.02
  stand_in: hubble_deep_field
man:
  file: man.tiff
  sha256: 20654c370b0197d5c874a686e07c47642abc953790c5d0da23dacfd301f4a18d
  urls:
    - https://raw.githubusercontent.com/demonzyj56/SOCDL/45c4af4f58a1a76623a64a659b82b25b87c819a4/SOCDL/datasets/images/misc/5.3.01.tiff
    - https://sipi.usc.edu/database/download.php?vol=misc&img=5.3.01
  stand_in: retina

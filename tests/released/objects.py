"""The calls whose results are stored with a release, on inputs that are stored beside them."""

import vpcli


def results(signal, image):
    return {
        "vp": vpcli.wavedec(signal, "vp", level=3),
        "vp_2d": vpcli.wavedec2(image, "vp", theta=0.7, level=2, padding="zero", scale=False),
        "vp-ortho": vpcli.wavedec(signal, "vp-ortho", level=3),
        "vp-ortho_2d": vpcli.wavedecn(image, "vp-ortho", theta=0.9, level=2),
        "cdf97": vpcli.wavedec(signal, "cdf97", level=2),
        "db2": vpcli.wavedec(signal, "db2", level=2, padding="periodization"),
        "denoised": vpcli.denoise(signal),
        "denoised_image": vpcli.denoise(image, wavelet="db2", reference=image // 2),
        "denoised_adaptively": vpcli.denoise(signal, method="adaptive"),
        "compressed": vpcli.compress(image, cr=4),
    }

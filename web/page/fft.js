// The fast Fourier transform, which browsers offer only for sound that is already playing.

// Return a function that transforms (real, imaginary) in place. `size` is a power of two.
// With the two arrays swapped it gives the inverse, times `size`.
export function fourierTransform(size) {
  const angles = Float64Array.from({ length: size / 2 }, (_, index) => (-2 * Math.PI * index) / size);
  const cosines = angles.map(Math.cos);
  const sines = angles.map(Math.sin);
  const bitReversed = new Uint32Array(size);
  for (let index = 1; index < size; index++) {
    bitReversed[index] = (bitReversed[index >> 1] >> 1) + (index & 1) * (size / 2);
  }

  function reorder(values) {
    for (let index = 0; index < size; index++) {
      const partner = bitReversed[index];
      if (partner <= index) continue;
      const value = values[index];
      values[index] = values[partner];
      values[partner] = value;
    }
  }

  return (real, imaginary) => {
    reorder(real);
    reorder(imaginary);
    for (let half = 1; half < size; half *= 2) {
      const stride = size / (2 * half);
      for (let start = 0; start < size; start += 2 * half) {
        for (let offset = 0; offset < half; offset++) {
          const even = start + offset;
          const odd = even + half;
          const cosine = cosines[offset * stride];
          const sine = sines[offset * stride];
          const turnedReal = real[odd] * cosine - imaginary[odd] * sine;
          const turnedImaginary = real[odd] * sine + imaginary[odd] * cosine;
          real[odd] = real[even] - turnedReal;
          imaginary[odd] = imaginary[even] - turnedImaginary;
          real[even] += turnedReal;
          imaginary[even] += turnedImaginary;
        }
      }
    }
  };
}

/** Money is counted in whole units of 10⁻¹⁵ dollars, so that sums and comparisons are exact. */

const DECIMALS = 15;
const DECIMALS_PER_MILLION = DECIMALS - 6;
const UNITS_PER_USD = 1e15;
/** Below this, a floating-point product is off by less than half a unit, so rounding it is exact. */
const EXACT_BELOW = 1e15;

export function toUnits(usd: number): bigint {
  return usd === 0 ? 0n : scaled(usd, DECIMALS);
}

export function toUnitsPerToken(usdPerMillion: number): bigint {
  return scaled(usdPerMillion, DECIMALS_PER_MILLION);
}

export function toUsd(units: bigint): number {
  return units < EXACT_BELOW ? Number(units) / UNITS_PER_USD : Number(`${units}e-${DECIMALS}`);
}

/** In plain decimals, with as many as it takes: `$0.05`, `$0.0000012`. */
export function formatUsd(usd: number): string {
  const digits = String(toUnits(usd)).padStart(DECIMALS + 1, "0");
  const fraction = digits.slice(-DECIMALS).replace(/0+$/, "").padEnd(2, "0");
  return `$${digits.slice(0, -DECIMALS)}.${fraction}`;
}

/** Goes by the number's shortest decimal form, which is what its author wrote: 0.1 is a tenth. */
function scaled(value: number, decimals: number): bigint {
  const product = value * 10 ** decimals;
  if (product < EXACT_BELOW) return BigInt(Math.round(product));
  const [mantissa = "", exponent] = value.toExponential().split("e");
  const digits = mantissa.replace(".", "");
  const shift = Number(exponent) + decimals - (digits.length - 1);
  if (shift >= 0) return BigInt(digits) * 10n ** BigInt(shift);
  const divisor = 10n ** BigInt(-shift);
  return (BigInt(digits) + divisor / 2n) / divisor;
}

/** Chapter 2: the safety level. */

import { guard } from '../../safety/guard.js';
import { getSafety, type SafetyLevel, setSafety } from '../../safety/level.js';

export const cmssl_set_safety = guard('cmssl_set_safety', (n: SafetyLevel): void => setSafety(n));
export const cmssl_get_safety = guard('cmssl_get_safety', (): SafetyLevel => getSafety());

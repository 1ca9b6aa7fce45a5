"""From a commitment to its dispatch, prices and compensation. Every reported number comes from here."""
